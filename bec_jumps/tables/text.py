"""The one place where a user's file becomes text."""

import codecs
import os

from ..errors import InputError
from ..support.files import PathLike, user_path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8"),
)  # fmt: skip
_REPLACEMENTS = {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": ""} | dict.fromkeys(
    "\xa0\u2009\u202f", " "
)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:4096]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark: the ASCII characters have a zero byte
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Which code page it is cannot change a number: all agree on ASCII, and the common ones on µ.
        return data.decode("cp1252", errors="replace")


def read_bytes(path: PathLike, most_bytes: int) -> bytes:
    data = bytearray()
    try:
        with open(user_path(path), "rb") as stream:
            size = os.fstat(stream.fileno()).st_size  # a pipe states none
            while max(size, len(data)) <= most_bytes and (chunk := stream.read(1 << 20)):
                data += chunk
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if max(size, len(data)) > most_bytes:
        raise InputError(
            f"{path} is larger than the limit of {most_bytes >> 20:,} MiB; check that it is the right file"
        )
    return bytes(data)


def as_text(path: PathLike, data: bytes) -> str:
    """With plain line ends and spaces, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or (b"<?xml" in data[:10] and b"spreadsheet" in data[:4096]):
        raise InputError(f"{path} is an old workbook (.xls), a locked one or one in XML; use Save As, CSV or .xlsx")
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is cut short; save it as plain text, such as CSV in UTF-8")
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    return text.rstrip("\x1a")


def read_text(path: PathLike, most_bytes: int) -> str:
    return as_text(path, read_bytes(path, most_bytes))
