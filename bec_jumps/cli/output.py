"""The folder that a command writes to."""

import contextlib
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..support.files import require_writable, write_text
from .figures import figure_files


def _duplicate(source: Path, target: Path) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):  # not every file system has links
        shutil.copy2(source, target, follow_symlinks=False)


class OutputFolder:
    """Guards earlier results, and replaces them all at once or not at all.

    Args:
        path: The folder, which is made if need be.
        names: Every file that the command could write, with figures as PNG. The last marks a finished run.
        checkpoint: The name of the file that holds an unfinished run.
    """

    def __init__(self, path: Path, names: tuple[str, ...], checkpoint: str | None = None) -> None:
        self.path, self._resumable = path, checkpoint is not None
        self.names = [file for name in names for file in (figure_files(name) if name.endswith(".png") else [name])]
        self.checkpoint = path / (checkpoint or "no checkpoint")
        self.is_written = self._mixed = False

    def _present(self) -> list[str]:
        return [name for name in self.names if os.path.lexists(self.path / name)]

    def _is_finished(self) -> bool:
        return (self.path / self.names[-1]).exists()

    def _spare(self, name: str) -> Path:
        return self.path / f"checkpoint-{name}"

    def early(self, name: str) -> Path:
        """Where a result waits while others are still computed: in its place, unless an earlier run is there."""
        return self._spare(name) if self._is_finished() else self.path / name

    def is_unfinished(self) -> bool:
        """Whether there is work that --resume could go on with."""
        waiting = any(self.early(name).exists() for name in self.names)
        return self._resumable and (self.checkpoint.exists() or waiting)

    def claim(self, overwrite: bool, resume: bool = False) -> None:
        """Refuse, before any work, a folder that cannot be written or that holds results."""
        if overwrite and resume:
            raise InputError("--overwrite starts afresh and --resume goes on; give only one")
        if not overwrite and not resume:
            if self.is_unfinished():
                raise InputError(
                    f"--out {self.path} holds an unfinished run; add --resume, or --overwrite to start afresh"
                )
            if earlier := self._present():
                raise InputError(
                    f"--out {self.path} already holds {earlier[0]}; choose another folder, or add --overwrite"
                )
        require_writable("--out", self.path)
        for name in self._present():
            if (self.path / name).is_dir():
                raise InputError(f"--out: {self.path / name} is a folder, where a file must go; move it away")

    def _swap(self, new: Path, old: Path) -> None:
        """Move the new files into place. If one cannot be, as when a spreadsheet has it open, undo the others."""
        swapped = []
        try:
            for name in self.names:
                if os.path.lexists(self.path / name):
                    _duplicate(self.path / name, old / name)
                if (new / name).exists():
                    os.replace(new / name, self.path / name)
                else:  # an earlier run's file would pass for part of this one
                    (self.path / name).unlink(missing_ok=True)
                swapped.append(name)
        except BaseException:
            for name in swapped:
                try:
                    if os.path.lexists(old / name):
                        os.replace(old / name, self.path / name)
                    else:
                        (self.path / name).unlink(missing_ok=True)
                except OSError:
                    self._mixed = True
            raise

    @contextlib.contextmanager
    def staged(self) -> Iterator[Path]:
        """A scratch folder whose files replace the earlier results if all goes well."""
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=self.path, ignore_cleanup_errors=True) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            try:
                new.mkdir()
                old.mkdir()
                yield new
                self._swap(new, old)
            except OSError as error:
                state = "The folder now mixes old and new files" if self._mixed else "No earlier file was changed"
                cure = "; close any program that has it open" if isinstance(error, PermissionError) else ""
                name = self.path / Path(error.filename or "").name
                raise OSError(error.errno, f"{error.strerror}{cure}. {state}", str(name)) from error
        self.is_written = True
        for path in (self.checkpoint, *map(self._spare, self.names)):
            path.unlink(missing_ok=True)

    def listing(self) -> str:
        """One line on what was written."""
        return f"Wrote to {self.path}: " + ", ".join(self._present())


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
