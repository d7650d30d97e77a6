"""The folder that a command writes to."""

import contextlib
import json
import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..support.files import write_text


class OutputFolder:
    """Guards earlier results, and replaces them only once all new files are written.

    Args:
        path: The folder, which is made if need be.
        names: Every file that the command could write.
        checkpoint: The name of the file that holds an unfinished run.
    """

    def __init__(self, path: Path, names: tuple[str, ...], checkpoint: str | None = None) -> None:
        self.path, self.names = path, names
        self.checkpoint = path / (checkpoint or "no checkpoint")

    def claim(self, overwrite: bool, resume: bool = False) -> None:
        """Refuse, before any work, a folder that cannot be written or that holds results."""
        if overwrite and resume:
            raise InputError("--overwrite starts afresh and --resume goes on; give only one")
        if not overwrite and not resume:
            if self.checkpoint.exists():
                raise InputError(
                    f"--out {self.path} holds an unfinished run; add --resume, or --overwrite to start afresh"
                )
            if earlier := [name for name in self.names if (self.path / name).exists()]:
                raise InputError(
                    f"--out {self.path} already holds {earlier[0]}; choose another folder, or add --overwrite"
                )
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            raise InputError(f"cannot write to --out {self.path}: {error.strerror}; choose another folder") from None

    @contextlib.contextmanager
    def staged(self) -> Iterator[Path]:
        """A scratch folder whose files replace the earlier results if all goes well."""
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=self.path, ignore_cleanup_errors=True) as scratch:
            try:
                yield Path(scratch)
            except OSError as error:
                name = Path(error.filename or "").name
                raise OSError(error.errno, error.strerror, str(self.path / name)) from error
            for name in self.names:
                if (Path(scratch) / name).exists():
                    os.replace(Path(scratch) / name, self.path / name)
                else:  # an earlier run's file would pass for part of this one
                    (self.path / name).unlink(missing_ok=True)
        self.checkpoint.unlink(missing_ok=True)

    def listing(self) -> str:
        """One line on what was written."""
        return f"Wrote to {self.path}: " + ", ".join(name for name in self.names if (self.path / name).exists())


def _finite(value: Any) -> Any:
    """JSON has no infinity or NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write a summary, with null for what is not a finite number."""
    write_text(path, json.dumps(_finite(content), indent=2, allow_nan=False) + "\n")
