"""Runs every example that a user can read."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bubblecheck

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXTS = {page.name: page.read_text("utf-8") for page in PAGES}


def named(paths):
    return [pytest.param(path, id=path.name) for path in sorted(paths)]


@pytest.mark.parametrize("page", named(page for page in PAGES if ">>>" in TEXTS[page.name]))
def test_python_in_the_manual(page):
    assert not doctest.testfile(
        str(page), False, encoding="utf-8", optionflags=doctest.ELLIPSIS
    ).failed


@pytest.mark.parametrize("page", named(page for page in PAGES if "\n$ " in TEXTS[page.name]))
def test_commands_in_the_manual(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    for command, status in re.findall(
        r"^\$ bubblecheck (.*?)(?:  # exit (\d))?$", TEXTS[page.name], re.M
    ):
        done = cli(*shlex.split(command))
        assert done.returncode == int(status or 0) and done.stdout, done


@pytest.mark.parametrize("page", named(PAGES))
def test_links_in_the_manual(page):
    targets = re.findall(r"\]\((?!https:)([^#)]*).*?\)", TEXTS[page.name])
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_docstrings():
    names = ["bubblecheck"] + [
        module.name
        for package in ("", ".mc", ".pde", ".validation", ".cli")
        for module in pkgutil.walk_packages(
            importlib.import_module(f"bubblecheck{package}").__path__, f"bubblecheck{package}."
        )
    ]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in set(names)]
    assert sum(outcome.attempted for outcome in outcomes) > 10
    assert not any(outcome.failed for outcome in outcomes)


@pytest.mark.parametrize("script", named((ROOT / "examples").glob("[!t]*.py")))
def test_scripts(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    assert capsys.readouterr().out or list(tmp_path.glob("*.png"))


def test_the_users_test_file(tmp_path):
    shutil.copy(ROOT / "examples" / "test_my_pricer.py", tmp_path)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_the_version_is_the_packages():
    assert f'version = "{bubblecheck.__version__}"' in (ROOT / "pyproject.toml").read_text("utf-8")
