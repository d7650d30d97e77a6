"""Paths as users give them, and writing files so that a failure spoils nothing."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .words import shown

PathLike = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """The one place where what a user typed becomes a path. A shell does not expand the ~ of --out=~/x."""
    if not isinstance(path, str | os.PathLike) or "\0" in (text := os.fsdecode(path)):
        raise InputError(f"a path must be text or a pathlib.Path, not {shown(path)}")
    return Path(os.path.expanduser(text))


def require_writable(name: str, folder: Path) -> None:
    """Refuse, before any work, a folder that cannot be written to. It is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{name}: cannot write to {folder}: {error.strerror}; choose another folder") from None


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose bytes replace `path` all at once, or not at all."""
    target = Path(os.path.realpath(user_path(path)))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with open(draft, "x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())
