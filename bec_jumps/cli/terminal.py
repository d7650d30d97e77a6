"""How a command meets its terminal, or its batch job's log."""

import codecs
import contextlib
import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import click

from ..errors import BecJumpsWarning
from ..support.interrupts import END_SIGNALS

_SPELLED = {
    "≪": "<<", "≈": "~", "≥": ">=", "⟨": "<", "⟩": ">", "…": "...", "±": "+-", "×": "x", "²": "^2", "³": "^3",
    "µ": "u", "Γ": "Gamma", "Ψ": "Psi", "χ": "chi", "ω": "omega", "π": "pi", "β": "beta ", "ħ": "hbar ", "ϱ": "rho ",
    "⁶": "^6", "φ": "phi", "μ": "mu", "σ": "sigma", "–": "-", "−": "-",
}  # fmt: skip


def _spell_out(error: Any) -> tuple[str, int]:
    """For a narrow code page, such as that of redirected output on Windows."""
    return _SPELLED.get(error.object[error.start], "?"), error.start + 1


codecs.register_error("bec-jumps", _spell_out)


def say(kind: str, message: object) -> None:
    """One line on standard error."""
    click.echo(f"{kind}: {' '.join(str(message).split())}", err=True)


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage())


@contextlib.contextmanager
def terminal() -> Iterator[None]:
    """Warnings as single lines, the account of each table, symbols for any code page, and signals as Ctrl-C."""
    said: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            say("warning", message)

    with warnings.catch_warnings(), contextlib.ExitStack() as restore:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                restore.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors="bec-jumps")
        # Jupyter names a backend that this environment may lack, and then matplotlib does not even import.
        if "MPLBACKEND" in os.environ:
            restore.callback(os.environ.__setitem__, "MPLBACKEND", os.environ.pop("MPLBACKEND"))
        accounts, echo = logging.getLogger("bec_jumps.tables"), _Echo()
        restore.callback(accounts.setLevel, accounts.level)
        restore.callback(accounts.removeHandler, echo)
        accounts.setLevel(logging.INFO)
        accounts.addHandler(echo)
        warnings.showwarning = show
        warnings.simplefilter("always", BecJumpsWarning)
        if threading.current_thread() is threading.main_thread():
            # A batch system ends a job with SIGTERM, and a lost terminal with SIGHUP. Both keep what is finished too.
            for number in END_SIGNALS:
                if number == signal.SIGTERM or signal.getsignal(number) is signal.SIG_DFL:  # nohup ignores SIGHUP
                    restore.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield
