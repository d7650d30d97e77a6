import os
import subprocess
import sys

import numpy as np
import pytest
from llvmlite.binding import ExecutionEngine

from bec_jumps.support.jit import allocating_kernel, kernel


def test_an_interrupt_inside_a_callback_of_the_compiler_is_not_lost(monkeypatch):
    def interrupted(*arguments):
        monkeypatch.undo()
        raise KeyboardInterrupt

    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # with no source file, it is never cached
    double = kernel(namespace["double"])
    monkeypatch.setattr(ExecutionEngine, "_find_module_ptr", interrupted)
    with pytest.raises(KeyboardInterrupt):
        double(1.5)
    assert double(1.5) == 3


def test_an_allocating_kernel_returns_arrays():
    namespace = {"np": np}
    exec("def counted(n): return np.arange(n)", namespace)
    assert allocating_kernel(namespace["counted"])(3).tolist() == [0, 1, 2]


# Another numba: the same code, with one of its private names changed.
RENAMING = """
import importlib.machinery as m
read = m.SourceFileLoader.get_code
def renamed(loader, name):
    if name not in ("numba.core.caching", "numba.core.dispatcher"):
        return read(loader, name)
    return loader.source_to_code(loader.get_source(name).replace({old!r}, {new!r}), loader.path)
m.SourceFileLoader.get_code = renamed
"""


@pytest.mark.parametrize(
    ("old", "new", "is_kept"), [("._source_stamp", "._stamp", True), ("self._cache", "self._kept", False)]
)
def test_machine_code_does_not_outlive_a_change_in_what_a_kernel_calls(tmp_path, old, new, is_kept):
    (package := tmp_path / "toy").mkdir()
    (package / "__init__.py").write_text("")
    (package / "middle.py").write_text("from .inner import step")
    (package / "outer.py").write_text(
        f"from {kernel.__module__} import kernel\nfrom .middle import step\n@kernel\ndef run(x): return step(x)"
    )
    for factor in (2, 30):
        (package / "inner.py").write_text(f"from numba import njit\nstep = njit(lambda x: {factor} * x)")
        code = RENAMING.format(old=old, new=new) + "from toy.outer import run; print(run(1))"
        assert int(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)) == factor
    assert bool(list(package.glob("__pycache__/*.nbc"))) == is_kept


def test_a_switched_off_compiler_gets_one_line(tmp_path):
    command = [sys.executable, "-m", "bec_jumps", "run"]
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    error = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True).stderr
    assert error.splitlines()[-1].startswith("error: NUMBA_DISABLE_JIT") and "Traceback" not in error
