import signal

import pytest

from bec_jumps.support.interrupts import interrupts_deferred


@pytest.mark.parametrize("presses", [1, 3])
def test_the_first_interrupt_waits_and_the_second_does_not(presses):
    before, passed = signal.signal(signal.SIGINT, signal.default_int_handler), 0
    with pytest.raises(KeyboardInterrupt), interrupts_deferred():
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
            passed += 1
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler and passed == 1
