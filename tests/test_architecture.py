import ast
import subprocess
import sys
from pathlib import Path

import pytest

import bec_jumps as bj

PACKAGE = Path(bj.__file__).parent
# What each part may import, besides the plain modules at the top of the package.
ALLOWED = {
    "cloud": set(),
    "solvers": set(),
    "tables": set(),
    "results": {"solvers"},
    "assessment": {"cloud", "solvers"},
    "sweeps": {"cloud", "solvers", "results"},
    "cli": {"cloud", "solvers", "tables", "results", "assessment", "sweeps"},
    "__main__": {"cli"},
}


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_run_one_way(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    imported = {
        (node.module or node.names[0].name).split(".")[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level == len(parts)
    }
    assert imported & ALLOWED.keys() <= ALLOWED.get(parts[0], set())
    assert parts[0] != "solvers" or not imported & {"gas", "ramp", "species"}


def test_import_and_help_load_nothing_heavy():
    code = (
        "import sys, bec_jumps as bj; from bec_jumps.cli.app import main;"
        "bj.Gas, bj.JumpRates, main(['--help']); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "Usage:" in loaded and not {"qutip", "numba", "matplotlib"} & set(loaded)


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(bj, name).__doc__ for name in bj.__all__)
