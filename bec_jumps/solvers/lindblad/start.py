"""The initial density matrix."""

import json
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...support.channels import NORMALISATION_TOLERANCE
from ...support.quantities import Floats
from .library import as_csr, qutip
from .method.evolution import NEGLIGIBLE


def _require_positive(matrix: sparse.csr_array) -> None:
    """Only the states that have coherences need the eigenvalues."""
    mixed = np.union1d(*sparse.triu(matrix, 1).nonzero())
    lowest = np.linalg.eigvalsh(matrix[mixed][:, mixed].toarray())[:1] if np.isfinite(matrix.data).all() else [np.nan]
    if not np.append(lowest, matrix.diagonal().real).min() >= -NORMALISATION_TOLERANCE:
        raise InputError("initial has a negative eigenvalue; a density matrix must be positive")


def quantum_state(initial: qutip.Qobj, atoms: int, window: slice) -> tuple[Floats, sparse.csr_array]:
    """The populations over 0…N, and the density matrix on the window."""
    size = window.stop - window.start
    if not (initial.isket or (initial.isoper and initial.isherm)) or initial.shape[0] not in (size, atoms + 1):
        raise InputError(
            f"initial must be a ket or a Hermitian density matrix on the {size} states of n0_range, "
            f"or on all {atoms + 1}"
        )
    place, cut = (window, slice(None)) if initial.shape[0] == size else (slice(None), window)
    populations = np.zeros(atoms + 1)
    if initial.isket:
        amplitudes = initial.full().ravel()
        populations[place], matrix = np.abs(amplitudes) ** 2, np.outer(amplitudes[cut], amplitudes[cut].conj())
        matrix[np.abs(matrix) < NEGLIGIBLE * populations.max()] = 0
    else:
        populations[place], matrix = np.real(initial.diag()), as_csr(initial)[cut, cut]
        _require_positive(matrix)
    if not abs(populations.sum() - 1) <= NORMALISATION_TOLERANCE:
        raise InputError(f"initial has the norm {populations.sum():.9g}; normalise it with initial.unit()")
    return np.maximum(populations, 0), sparse.csr_array(matrix)


def describe_start(matrix: sparse.csr_array, window: slice) -> dict[str, Any]:
    """Attributes for the window and, if there are any, the initial coherences."""
    coherences = sparse.triu(matrix, 1)
    coherences.eliminate_zeros()
    attrs: dict[str, Any] = {
        "n0_low": window.start,
        "n0_high": window.stop - 1,
        "initial_coherence": int(coherences.nnz > 0),
    }
    if coherences.nnz:
        columns = (
            coherences.row + window.start,
            coherences.col + window.start,
            coherences.data.real,
            coherences.data.imag,
        )
        attrs["initial_coherences"] = json.dumps([column.tolist() for column in columns])
    return attrs
