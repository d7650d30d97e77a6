"""QuTiP, imported quietly, and its default options."""

import contextlib
import warnings
from typing import Any

from ...support.threads import SharedSetting

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", module="qutip")  # it remarks on optional packages
    import qutip


def _defaults_of_qutip() -> contextlib.AbstractContextManager[Any]:
    defaults = qutip.CoreOptions()
    # Switching options is slow, as QuTiP rebuilds its dispatch tables.
    return contextlib.nullcontext() if qutip.settings.core.options == defaults.options else defaults


# A user's options could drop small entries, or make a Liouvillian dense.
default_options = SharedSetting(_defaults_of_qutip)


def as_csr(operator: qutip.Qobj) -> Any:
    """The scipy matrix of a `Qobj`. It may share its memory, and must not be changed."""
    return qutip.data.to(qutip.data.CSR, operator.data).as_scipy()
