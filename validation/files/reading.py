"""Reads users' files as they are really saved: any usual encoding, within a size limit."""

import codecs
from os import PathLike
from typing import BinaryIO

from bubblecheck.errors import InputError

FilePath = str | PathLike[str]

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_bytes(path: FilePath, megabytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            return read_stream(file, path, megabytes)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_stream(file: BinaryIO, path: FilePath, megabytes: int) -> bytes:
    data = file.read(megabytes * 10**6 + 1)
    if len(data) > megabytes * 10**6:
        raise InputError(f"{path} is larger than the limit of {megabytes} MB")
    if not data:
        raise InputError(f"{path} is empty")
    return data


def decode(data: bytes, path: FilePath, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its encoding is only a guess (Windows-1252, for lack of any sign)."""
    encoding = encoding or _evident_encoding(data)
    try:
        try:
            text, guessed = data.decode(encoding or "utf-8"), False
        except UnicodeDecodeError:
            if encoding:
                raise
            text, guessed = data.decode("cp1252"), True
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'} "
            f"(byte {error.start}); save it as UTF-8"
        ) from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1251") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a NUL byte; the file is damaged, or is not text")
    return text.replace("\ufeff", "").removesuffix("\x1a"), guessed


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > 4 * head[1 - offset :: 2].count(0):
            return encoding
    return None
