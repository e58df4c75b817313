"""Whatever happens to Numba's cache, a kernel gives the right number."""

import importlib
import os
import shutil
import sys

import pytest
from numba.core import caching

HEADER = "from bubblecheck.numerics.jit import inlined, kernel\n"
SOURCES = {
    "top": "from middle import middle\n@kernel\ndef top(x):\n    return middle(x) + 1\n",
    "middle": "import bottom\n@inlined\ndef middle(x):\n    return 2 * bottom.bottom(x)\n",
    "bottom": "from tuning import SHIFT\n@inlined\ndef bottom(x):\n    return x + SHIFT\n",
    "tuning": "SHIFT = 10\n",
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a chain of kernels afresh, as a new process would."""
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(HEADER + source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in SOURCES:
            sys.modules.pop(name, None)

    def imported():
        forget()
        return importlib.import_module("top").top

    yield imported
    forget()


def is_cached(kernel):
    assert kernel(1) == 23
    return bool(kernel.stats.cache_hits)


def flip_machine_code(data):
    place = data.index(b"\x7fELF") + 100 if b"\x7fELF" in data else len(data) // 2
    return data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], flip_machine_code],
    ids=["empty", "cut off", "a byte changed"],
)
def test_a_damaged_file_is_compiled_again_and_mended(start, tmp_path, suffix, damage):
    assert not is_cached(start())
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert not is_cached(start())
    assert is_cached(start())


def test_code_for_other_types_is_not_run(start, tmp_path):
    top = start()
    assert (top(1), top(0.5)) == (23, 22.0)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert start()(0.5) == 22.0


def test_a_cache_that_goes_away_after_import(start, tmp_path):
    top = start()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("a file where the folder was")
    assert not is_cached(top)


def test_a_full_disk(start, monkeypatch):
    def no_room(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", no_room)
    assert not is_cached(start())


def test_no_writable_folder_at_all(start, monkeypatch):
    def refused(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "makedirs", refused)
    assert not is_cached(start())


@pytest.mark.parametrize(
    ("name", "old", "new", "value"),
    [("middle", "2 *", "3 *", 34), ("bottom", "x +", "x -", -17), ("tuning", "10", "20", 43)],
)
def test_an_edit_anywhere_below_a_kernel_is_noticed(start, tmp_path, name, old, new, value):
    assert not is_cached(start())
    (tmp_path / f"{name}.py").write_text(HEADER + SOURCES[name].replace(old, new))
    assert start()(1) == value
