"""Today's code against release 0.1.0, each in processes of its own. This needs the project's git history."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bec_jumps.support.quantities import Floats

from .timing import PROJECT, row, side_by_side, timed

RELEASE = "3006e0a"
PEER = f"commit {RELEASE}"


class _Tree(NamedTuple):
    """A folder that holds the package, and an empty one for its caches and results."""

    code: Path
    scratch: Path

    def python(self, *arguments: str, cache: str | None = None) -> None:
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        environment |= {
            "PYTHONPATH": str(PROJECT),  # for `analysis`; the current folder comes before it
            "BEC_JUMPS_CACHE": cache or str(self.scratch / "rates"),
            "NUMBA_CACHE_DIR": str(self.scratch / "kernels"),
        }
        done = subprocess.run([sys.executable, *arguments], cwd=self.code, env=environment, capture_output=True)
        if done.returncode:
            raise SystemExit(done.stderr.decode(errors="replace"))

    def case(self, name: str) -> tuple[float, Floats]:
        self.python("-m", "analysis.benchmark.cases", name, str(self.scratch / "case.npz"), cache="off")
        with np.load(self.scratch / "case.npz") as saved:
            return float(saved["seconds"]), saved["result"]

    def command(self) -> None:
        self.python("-m", "bec_jumps", "run", "--out", str(self.scratch / "out"), "--overwrite")


@contextlib.contextmanager
def _trees() -> Iterator[tuple[_Tree, _Tree]]:
    """Today's and the release's."""
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        archive, code = Path(theirs, "release.zip"), Path(theirs, "code")
        subprocess.run(["git", "archive", "--output", archive, RELEASE, "bec_jumps"], cwd=PROJECT, check=True)
        shutil.unpack_archive(archive, code)
        yield _Tree(PROJECT, Path(ours)), _Tree(code, Path(theirs))


def million_atoms() -> None:
    with _trees() as trees:
        (ours, probability), (theirs, earlier) = (tree.case("rate_equation") for tree in trees)
    gap = np.abs(probability - earlier).sum(axis=1).max() / 2
    row("rate equation, a million atoms", f"{PEER} (they differ by {gap:.0e})", ours, theirs, "s")


def narrow_line() -> None:
    with _trees() as trees:
        (ours, table), (theirs, earlier) = (tree.case("rate_table") for tree in trees)
    gap = np.abs(table[earlier > 0] / earlier[earlier > 0] - 1).max()
    row("rate table, three unequal axes and Γ = 4 /s", f"{PEER} (they differ by {gap:.0e})", ours, theirs, "s")


def whole_run() -> None:
    with _trees() as trees:
        first = [timed(tree.command)[0] for tree in trees]
        (ours, _), (theirs, _) = side_by_side(*(tree.command for tree in trees), rounds=3)
    row("`bec-jumps run`, two cores, second time", PEER, ours, theirs, "s")
    row("the same, first time, with compilation", PEER, first[0], first[1], "s")
