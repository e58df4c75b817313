"""Writes a report's files all or not at all, and touches no file that it did not make."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import tempfile
import threading
from pathlib import Path

from bubblecheck.errors import InputError

MANIFEST = ".bubblecheck.json"  # The names and hashes of the files of the last report.
_OWN_NAME = re.compile(r"(figures/)?\w[\w-]*\.\w+")
_DATA = ("results.json", "audit.csv")  # One kind of report never replaces the other.

# Held while a folder is between two reports. An interrupt handler waits for it.
WRITING = threading.Lock()


def check_folder(folder: Path, names: list[str]) -> dict[str, str]:
    """Refuse a folder in which these files cannot be written. Returns its manifest."""
    try:
        made = dict(json.loads((folder / MANIFEST).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        made = {}
    if others := [
        name for name in _DATA if name in made and name not in names and (folder / name).exists()
    ]:
        raise InputError(
            f"{folder} holds another kind of report, with {others[0]}; choose another folder"
        )
    for target in (folder / name for name in names):
        home = next(parent for parent in target.absolute().parents if os.path.lexists(parent))
        if not home.is_dir():
            raise InputError(f"cannot write the report to {folder}: {home} is not a folder")
        if not os.access(home, os.W_OK | os.X_OK):
            raise InputError(f"cannot write the report to {folder}: {home} is not writable")
        ours = target.relative_to(folder).as_posix() in made and not target.is_dir()
        if os.path.lexists(target) and not ours:
            raise InputError(
                f"{target} exists and is not part of an earlier report; move it, or choose "
                "another folder"
            )
    return {name: digest for name, digest in made.items() if _OWN_NAME.fullmatch(str(name))}


def write_folder(folder: Path, files: dict[str, bytes]) -> None:
    made = check_folder(folder, list(files))
    # A file of the last report that has since been edited is the user's now.
    stale = [name for name in made if name not in files and _digest(folder / name) == made[name]]
    manifest = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    try:
        with WRITING:
            _swap(folder, {**files, MANIFEST: json.dumps(manifest, indent=0).encode()}, stale)
    except OSError as error:
        raise InputError(f"cannot write the report to {folder}: {error.strerror}") from None


def _swap(folder: Path, files: dict[str, bytes], stale: list[str]) -> None:
    """Write everything beside the old report, and only then rename. Undo the renames on failure."""
    folder.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
    moves: list[tuple[Path, Path]] = []

    def move(source: Path, target: Path) -> None:
        moves.append((source, target))
        os.replace(source, target)

    try:
        for i, data in enumerate(files.values()):
            (staging / f"new-{i}").write_bytes(data)
        for i, name in enumerate([*files, *stale]):
            (folder / name).parent.mkdir(exist_ok=True)
            if os.path.lexists(folder / name):
                move(folder / name, staging / f"old-{i}")
            if name in files:
                move(staging / f"new-{i}", folder / name)
    except BaseException:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                os.rename(target, source)
        shutil.rmtree(staging)  # Not reached if undoing failed: the old files are still in it.
        raise
    shutil.rmtree(staging)


def _digest(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return None
