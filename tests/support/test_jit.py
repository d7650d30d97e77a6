import os
import subprocess
import sys

import pytest
from llvmlite.binding import ExecutionEngine

from bec_jumps.support.jit import kernel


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


def test_machine_code_does_not_outlive_a_change_in_what_a_kernel_calls(tmp_path):
    (package := tmp_path / "toy").mkdir()
    (package / "__init__.py").write_text("")
    (package / "middle.py").write_text("from .inner import step")
    (package / "outer.py").write_text(
        f"from {kernel.__module__} import kernel\nfrom .middle import step\n@kernel\ndef run(x): return step(x)"
    )
    for factor in (2, 30):
        (package / "inner.py").write_text(f"from numba import njit\nstep = njit(lambda x: {factor} * x)")
        code = "from toy.outer import run; print(run(1))"
        assert int(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)) == factor
    assert list(package.glob("__pycache__/*.nbc"))


def test_a_switched_off_compiler_gets_one_line(tmp_path):
    command = [sys.executable, "-m", "bec_jumps", "run"]
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    error = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True).stderr
    assert error.splitlines()[-1].startswith("error: NUMBA_DISABLE_JIT") and "Traceback" not in error
