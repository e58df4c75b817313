"""Writes a report's files all or not at all, and touches no file that it did not make.

The new files are written to a hidden folder, then a journal of their names, and only then are they
renamed into place. A failure undoes the renames. A process that is killed cannot, so whoever next
opens the folder finds the journal and finishes them. See "Report folders" in docs/reports.md.
"""

import contextlib
import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from bubblecheck.errors import InputError

MANIFEST = ".bubblecheck.json"  # The names and hashes of the files of the last report.
_OWN_NAME = re.compile(r"(figures/)?\w[\w-]*\.\w+")
_DATA = ("results.json", "audit.csv")  # One kind of report never replaces the other.
_STAGING, _JOURNAL = ".writing-", "journal"
_STAGED_NAME = re.compile(rf"(new|old)-\d+|{_JOURNAL}")

# Held while a folder is between two reports. An interrupt handler waits for it.
WRITING = threading.Lock()


def check_folder(folder: Path, names: list[str]) -> dict[str, str]:
    """Refuse a folder in which these files cannot be written. Returns its manifest."""
    mend_folder(folder)
    return _checked(folder, names)


def write_folder(folder: Path, files: dict[str, bytes]) -> None:
    check_folder(folder, list(files))
    manifest = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            made = _checked(folder, list(files))  # Another process may have written meanwhile.
            # A file of the last report that has since been edited is the user's now.
            stale = [n for n in made if n not in files and _digest(folder / n) == made[n]]
            _swap(folder, {**files, MANIFEST: json.dumps(manifest, indent=0).encode()}, stale)
    except OSError as error:
        raise InputError(f"cannot write the report to {folder}: {error.strerror}") from None


def mend_folder(folder: Path) -> None:
    """Finish the report that a killed process was renaming, or drop one that it had only begun."""
    if not _stagings(folder):
        return
    try:
        with _alone_in(folder):
            for staging in _stagings(folder):
                if (staging / _JOURNAL).exists():
                    _rename(folder, staging, [])
                _discard(staging)
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{folder} holds a report that was cut off, and it cannot be mended: {error}; "
            f"remove its {_STAGING}* folder, or choose another folder"
        ) from None


def _checked(folder: Path, names: list[str]) -> dict[str, str]:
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
            raise _in_the_way(target)
    return {name: digest for name, digest in made.items() if _OWN_NAME.fullmatch(str(name))}


def _in_the_way(target: Path) -> InputError:
    return InputError(
        f"{target} exists and is not part of an earlier report; move it, or choose another folder"
    )


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Keeps out other threads, and other processes where the system can lock a folder."""
    with contextlib.ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                held.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        with WRITING:
            yield


def _swap(folder: Path, files: dict[str, bytes], stale: list[str]) -> None:
    staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
    journal = [
        [name, name in files, _digest(folder / name) if name != MANIFEST else None]
        for name in [*files, *stale]
    ]
    moves: list[tuple[Path, Path]] = []
    try:
        for i, data in enumerate(files.values()):
            (staging / f"new-{i}").write_bytes(data)
        draft = staging / f"new-{len(journal)}"
        draft.write_text(json.dumps(journal), "utf-8")
        os.replace(draft, staging / _JOURNAL)
        _rename(folder, staging, moves)
    except BaseException:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                os.rename(target, source)
        _discard(staging)  # Not reached if undoing failed: the next run then finishes instead.
        raise
    _discard(staging)


def _rename(folder: Path, staging: Path, moves: list[tuple[Path, Path]]) -> None:
    """Make the renames of the journal that are still to be made, and list them in `moves`."""

    def move(source: Path, target: Path) -> None:
        moves.append((source, target))
        os.replace(source, target)

    journal = json.loads((staging / _JOURNAL).read_text("utf-8"))
    if not all(name == MANIFEST or _OWN_NAME.fullmatch(name) for name, _, _ in journal):
        raise ValueError("its journal names a file that no report has")
    for i, (name, is_new, old_digest) in enumerate(journal):
        target, new = folder / name, staging / f"new-{i}"
        if is_new and not new.exists():
            continue
        if os.path.lexists(target):
            if name == MANIFEST or (_digest(target) == old_digest and not target.is_dir()):
                move(target, staging / f"old-{i}")
            elif is_new:  # Somebody put it there after the journal was written.
                raise _in_the_way(target)
        if is_new:
            target.parent.mkdir(exist_ok=True)
            move(new, target)


def _discard(staging: Path) -> None:
    (staging / _JOURNAL).unlink(missing_ok=True)  # First, since it vouches for the other files.
    shutil.rmtree(staging)


def _stagings(folder: Path) -> list[Path]:
    """The hidden folders that hold nothing but what `_swap` puts there."""
    found = []
    with contextlib.suppress(OSError):
        for path in sorted(folder.glob(f"{_STAGING}*")):
            with contextlib.suppress(OSError):
                if not path.is_symlink() and all(map(_STAGED_NAME.fullmatch, os.listdir(path))):
                    found.append(path)
    return found


def _digest(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return None
