"""QuTiP, imported quietly; its default options; and the ways between its matrices and scipy's."""

import contextlib
import warnings
from typing import Any

import numpy as np
from scipy import sparse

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


def as_csr(operator: qutip.Qobj) -> sparse.csr_array:
    """The scipy array of a `Qobj`. It may share its memory, and must not be changed."""
    data = operator.data
    # QuTiP's own conversions drop small entries.
    if isinstance(data, qutip.data.CSR | qutip.data.Dia):
        return sparse.csr_array(data.as_scipy())
    return sparse.csr_array(operator.full())


def as_qobj(matrix: sparse.csr_array, **options: Any) -> qutip.Qobj:
    """The `Qobj` of a scipy array, whose memory it may share."""
    index = qutip.data.base.idxint_dtype
    parts = np.asarray(matrix.data, complex), np.asarray(matrix.indices, index), np.asarray(matrix.indptr, index)
    return qutip.Qobj(qutip.data.CSR(parts, shape=matrix.shape, copy=False), copy=False, **options)


def from_entries(values: Any, rows: Any, columns: Any, size: int) -> sparse.csr_array:
    """A square array. Its indices have 32 bits, as those of QuTiP and of scipy's graphs do."""
    return sparse.csr_array((values, (np.asarray(rows, np.int32), np.asarray(columns, np.int32))), shape=(size, size))


def has_feedback(term: qutip.QobjEvo) -> bool:
    """Whether a term depends on the state. QuTiP has no public way to ask."""
    return bool(term._feedback_functions or term._solver_only_feedback)
