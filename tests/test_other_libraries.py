"""We leave other libraries alone, and notice when their private parts change."""

import ast
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import bec_jumps as bj

PACKAGE = Path(bj.__file__).parent
OF_NAMED_TUPLES = {"_replace", "_make", "_fields", "_asdict", "_field_defaults"}


def private_names_of_others():
    """Attributes, keywords and imports that begin with an underscore, and that the package does not define."""
    used, own = set(), set(OF_NAMED_TUPLES)
    for node in (node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store(), attr=name):
                own.add(name)
            case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name):
                own.add(name)
            case ast.Attribute(attr=name) | ast.keyword(arg=str(name)):
                used.add(name)
            case ast.ImportFrom(level=0, module=module, names=names):
                used.update(module.split("."), (each.name for each in names))
    return {name for name in used - own if re.match(r"_[a-zA-Z]", name)}


def test_the_manual_lists_every_private_name_that_we_use():
    listed = set(re.findall(r"`(_\w+)`", (PACKAGE.parent / "docs/architecture.md").read_text(encoding="utf-8")))
    assert "_feedback_functions" in private_names_of_others() <= listed


def test_the_command_line_hides_no_module():
    code = (
        "import contextlib, runpy, sys; sys.argv[1:] = ['--version']\n"
        "with contextlib.suppress(SystemExit): runpy.run_module('bec_jumps', run_name='__main__')\n"
        "print([name for name in ('dask', 'pint') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1] == "[]"


def test_an_option_that_numba_has_dropped_fails_loudly(monkeypatch):
    from bec_jumps.support import jit

    monkeypatch.setitem(jit._OPTIONS, "_dropped", False)
    with pytest.raises(KeyError, match="_dropped"):
        jit.helper(lambda x: x).compile("int64(int64)")


def test_feedback_that_qutip_keeps_elsewhere_is_not_taken_for_none():
    from bec_jumps.solvers.lindblad.library import has_feedback

    with pytest.raises(AttributeError):
        has_feedback(SimpleNamespace(feedback={"n": 1}))
