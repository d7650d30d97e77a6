import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bec_jumps as bj

PROJECT = Path(__file__).parents[1]
LINTER = [Path(sys.executable).with_name("lint-imports"), "--no-cache", "--config", PROJECT / "pyproject.toml"]


def test_the_layers_hold():
    linted = subprocess.run(LINTER, cwd=PROJECT, capture_output=True, text=True)
    assert linted.returncode == 0, linted.stdout


@pytest.mark.parametrize(
    ("module", "addition", "broken"),
    [
        ("solvers/problem.py", "import bec_jumps.cli.app", "Data flows one way"),
        ("solvers/problem.py", "from ..thermal import trap", "Solvers know no physics"),
        ("thermal/trap.py", "def hidden():\n    from . import basis", "No cycles, inside functions either"),
    ],
)
def test_the_linter_catches_a_wrong_import(tmp_path, module, addition, broken):
    package = shutil.copytree(PROJECT / "bec_jumps", tmp_path / "bec_jumps", ignore=lambda *_: ["__pycache__"])
    with open(package / module, "a") as source:
        source.write(addition)
    assert f"{broken} BROKEN" in subprocess.run(LINTER, cwd=tmp_path, capture_output=True, text=True).stdout


def test_import_and_help_load_nothing_heavy():
    code = (
        "import sys, bec_jumps as bj; from bec_jumps.cli.app import main;"
        "bj.Gas, bj.JumpRates, main(['--help']); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "Usage:" in loaded and not {"qutip", "numba", "matplotlib"} & set(loaded)


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(bj, name).__doc__ for name in bj.__all__)
