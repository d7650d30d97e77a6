"""Tables of coefficients on disk. The cache only ever saves time: any fault in it is a miss."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from ..support.files import atomic_write, user_path
from ..support.quantities import Floats
from ..support.sources import code_digest
from ..version import __version__

_SUFFIX = ".bec-rates"
_MOST_BYTES = 2 << 30
_MOST_FILES = 5000


def cache_folder() -> Path | None:
    """`BEC_JUMPS_CACHE`, or the user's cache folder. None if that variable is "off"."""
    chosen = os.environ.get("BEC_JUMPS_CACHE")
    if chosen == "off":
        return None
    return user_path(chosen) if chosen else platformdirs.user_cache_path("bec-jumps")


def _seal(name: str, table: Floats) -> bytes:
    digest = hashlib.sha256(name.encode())
    digest.update(table.data)
    return digest.digest()


def _read(path: Path, shape: tuple[int, int]) -> Floats | None:
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        seal, table = stream.read(32), np.empty(shape, dtype="<f8")
        if stream.readinto(table.data) == table.nbytes and seal == _seal(path.name, table):
            with contextlib.suppress(OSError):
                path.touch()
            return table
    return None


def _write(path: Path, table: Floats) -> None:
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as stream:
            stream.write(_seal(path.name, table))
            stream.write(table.data)
        entries = [(entry.stat(), entry) for entry in path.parent.glob(f"*{_SUFFIX}")]
        size = 0
        for rank, (status, entry) in enumerate(sorted(entries, key=lambda pair: -pair[0].st_mtime)):
            size += status.st_size
            if size > _MOST_BYTES or rank >= _MOST_FILES:
                entry.unlink()


def cached(key: object, shape: tuple[int, int], compute: Callable[[], Floats]) -> Floats:
    """The table that `repr(key)` describes, from disk or else from `compute`."""
    folder = cache_folder()
    if folder is None:
        return compute()
    identity = key, __version__, code_digest(compute.__code__.co_filename)
    path = folder / (hashlib.sha256(repr(identity).encode()).hexdigest() + _SUFFIX)
    table = _read(path, shape)
    if table is None:
        table = np.ascontiguousarray(compute(), dtype="<f8")
        _write(path, table)
    return table
