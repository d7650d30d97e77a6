"""The one place where a user's file becomes text."""

import codecs

from ..errors import InputError
from ..support.files import PathLike, user_path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8"),
)  # fmt: skip
_REPLACEMENTS = (
    ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\u00a0", " "), ("\u202f", " "), ("\ufeff", ""), ("\u200b", ""),
)  # fmt: skip


def _spreadsheet(head: bytes) -> str | None:
    """The kind of workbook that this is, if any. The content tells, since a renamed file keeps it."""
    if head.startswith(b"PK\x03\x04"):
        if b"opendocument.spreadsheet" in head:
            return "OpenDocument workbook (.ods) of LibreOffice or Excel"
        return "Excel workbook (.xlsx) or another zip archive"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "Excel workbook (.xls) or another Office file"
    if head.removeprefix(codecs.BOM_UTF8).startswith(b"<?xml") and b"spreadsheet" in head:
        return "Excel or LibreOffice workbook in XML"
    return None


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


def read_text(path: PathLike, most_bytes: int) -> str:
    """A file's text with plain line ends and spaces, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    too_large = InputError(
        f"{path} is larger than the limit of {most_bytes >> 20:,} MiB; check that it is the right file"
    )
    try:
        file = user_path(path)
        if file.stat().st_size > most_bytes:
            raise too_large
        data = bytearray()
        with open(file, "rb") as stream:
            while len(data) <= most_bytes and (chunk := stream.read(1 << 20)):  # a pipe states no size
                data += chunk
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > most_bytes:
        raise too_large
    if workbook := _spreadsheet(bytes(data[:4096])):
        raise InputError(f"{path} is not a text file but an {workbook}; open it and use Save As, CSV (UTF-8)")
    try:
        text = _decode(bytes(data))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is cut short; save it as plain text, such as CSV in UTF-8")
    for old, new in _REPLACEMENTS:
        text = text.replace(old, new)
    return text.rstrip("\x1a")
