import itertools
import json
import os
import signal
import subprocess
import sys

import pytest
from reference import DATA

from bubblecheck import InputError
from bubblecheck.validation import Report
from bubblecheck.validation.files.folder import MANIFEST, check_folder, write_folder

OLD = (("report.html", b"old"), ("figures/a.png", b"a"), ("figures/b.png", b"b"))
NEW = {"report.html": b"new", "figures/a.png": b"A", "figures/c.png": b"c"}

# Kills itself at one of its changes to the disk.
KILLED = """
import itertools, os, pathlib, signal, sys
from bubblecheck.validation.files.folder import write_folder
count = itertools.count()
def hook(event, arguments):
    if event in ("os.rename", "os.remove", "os.rmdir") and next(count) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(hook)
write_folder(pathlib.Path(sys.argv[1]), {files!r})
"""


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def killed_at(step, folder, files=NEW):
    script = KILLED.format(files=files)
    done = subprocess.run([sys.executable, "-", folder, str(step)], input=script, text=True)
    assert done.returncode in (0, -signal.SIGKILL)
    return done.returncode != 0


@pytest.fixture
def folder(tmp_path):
    write_folder(tmp_path, dict(OLD))
    (tmp_path / "figures" / "mine.png").write_bytes(b"mine")
    return tmp_path


def test_only_its_own_unedited_files_are_removed(folder):
    (folder / "figures" / "b.png").write_bytes(b"edited")
    write_folder(folder, {"report.html": b"new"})
    left = {"report.html": b"new", "figures/b.png": b"edited", "figures/mine.png": b"mine"}
    assert contents(folder) == left | {MANIFEST: (folder / MANIFEST).read_bytes()}


def test_a_users_file_is_not_overwritten(folder):
    before = contents(folder)
    with pytest.raises(InputError, match="is not part of an earlier report"):
        write_folder(folder, {"report.html": b"new", "figures/mine.png": b"new"})
    assert contents(folder) == before


def test_an_audit_does_not_replace_a_validation(folder):
    write_folder(folder, {"results.json": b"costly"})
    with pytest.raises(InputError, match="another kind of report"):
        write_folder(folder, {"audit.csv": b"new"})


def test_a_manifest_cannot_reach_outside(folder):
    inner = folder / "inner"
    inner.mkdir()
    digest = json.loads((folder / MANIFEST).read_text())["report.html"]
    (inner / MANIFEST).write_text(json.dumps({"../report.html": digest}))
    write_folder(inner, {"report.html": b"new"})
    assert (folder / "report.html").read_bytes() == b"old"


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left")])
@pytest.mark.parametrize("renames", range(7))
def test_a_failure_at_any_point_leaves_the_old_report(folder, monkeypatch, renames, failure):
    before, replace, budget = contents(folder), os.replace, iter(range(renames))

    def failing(source, target):
        if next(budget, None) is None:
            raise failure
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises((KeyboardInterrupt, InputError)):
        write_folder(folder, {"report.html": b"new", "figures/c.png": b"c"})
    assert contents(folder) == before


def test_after_sigkill_at_any_point_the_next_run_finds_a_whole_report(tmp_path):
    write_folder(tmp_path / "old", dict(OLD))
    write_folder(tmp_path / "new", NEW)
    old, new = contents(tmp_path / "old"), contents(tmp_path / "new")
    outcomes, mixed = [], 0
    for step in itertools.count():
        folder = tmp_path / str(step)
        write_folder(folder, dict(OLD))
        if not killed_at(step, folder):
            break
        visible = {k: v for k, v in contents(folder).items() if not k.startswith(".writing")}
        mixed += visible not in (old, new)
        check_folder(folder, list(NEW))
        outcomes.append(contents(folder))
    assert mixed >= 5
    assert outcomes == [old] + [new] * (step - 1)


def test_opening_a_report_that_was_cut_off_mends_it(tmp_path):
    write_folder(tmp_path, {"results.json": b"old"})
    assert killed_at(2, tmp_path, {"results.json": (DATA / "results_format_1.json").read_bytes()})
    assert not (tmp_path / "results.json").exists()
    assert Report.load(tmp_path).suite["title"] == "A stored study"


def test_mending_spares_a_file_that_the_user_has_put_there_since(folder):
    assert killed_at(1, folder)
    (folder / "figures" / "c.png").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"c\.png exists and is not part of an earlier report"):
        write_folder(folder, NEW)
    assert (folder / "figures" / "c.png").read_bytes() == b"mine"
