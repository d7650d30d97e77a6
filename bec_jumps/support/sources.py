"""A digest of code, for caches whose entries the code determines as much as the arguments do."""

import functools
import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

# The package imports itself by relative imports only. Parsing it would take longer than loading a kernel.
_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def _imported(source: Path, code: bytes) -> Iterator[Path]:
    for dots, module, names in _IMPORT.findall(code):
        target = source.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        candidates = [target / name for name in re.findall(r"\w+", names.decode())] if target.is_dir() else [target]
        yield from (path.with_suffix(".py") for path in candidates if path.with_suffix(".py").is_file())


@functools.cache
def code_digest(source: str) -> str:
    """Changes with a source file, and with all in the package that it imports, however indirectly."""
    codes: dict[Path, bytes] = {}
    pending = [Path(source)]
    while pending:
        if (path := pending.pop()) not in codes:
            codes[path] = path.read_bytes()
            pending += _imported(path, codes[path])
    return hashlib.sha256(b"".join(codes[path] for path in sorted(codes))).hexdigest()
