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
