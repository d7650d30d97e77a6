"""The method as QuTiP sees it."""

import contextlib
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ....errors import InputError
from ....support.limits import MAX_LINDBLAD_WORK
from ....support.quantities import positive_quantity
from ....support.threads import one_blas_thread
from ..library import has_feedback, qutip
from .evolution import Evolution
from .terms import Terms

_WORTH_SPARSE = 10_000  # elements


@contextlib.contextmanager
def _naming_poles(start_s: float, end_s: float) -> Iterator[None]:
    try:
        yield
    except (ZeroDivisionError, OverflowError) as error:
        raise InputError(
            f"a term has no finite value at some time from {start_s:g} to {end_s:g} s ({error}); keep it finite"
        ) from error


class ReachableIntegrator(qutip.solver.integrator.Integrator):
    """Steps only the elements of ρ that the Liouvillian can reach from the start, implicitly if they are stiff.

    Large states that are mostly zero come back sparse.

    >>> from bec_jumps import JumpRates, liouvillian
    >>> generator = liouvillian(JumpRates(feed=[1e8, 0], loss=[0, 3e8]))
    >>> qutip.mesolve(generator, qutip.basis(2, 0), [0, 1], options={"method": "reachable"}).states[-1].diag().round(8)
    array([0.75, 0.25])
    """

    integrator_options: ClassVar[dict[str, Any]] = {
        "atol": 1e-12, "rtol": 1e-10, "max_step": 0, "nsteps": 2**31 - 1, "max_work": MAX_LINDBLAD_WORK,
    }  # fmt: skip
    support_time_dependant = True
    supports_blackbox = False
    rhs_format = "solver"
    method = name = "reachable"

    def __init__(self, system: Any, options: dict[str, Any]) -> None:
        # From 5.4 on, QuTiP hands over the solver. Before, it is the Liouvillian itself.
        self._liouvillian = getattr(system, "rhs", system)
        if type(self._liouvillian) is not qutip.QobjEvo:
            raise InputError('method "reachable" reads the Liouvillian; leave the option matrix_form out')
        super().__init__(self._liouvillian, options)

    @property
    def options(self) -> dict[str, Any]:
        """
        atol, rtol : float, default: 1e-12, 1e-10
            The error allowed in one step; atol is relative to the norm of the initial state.

        max_step : float, default: 0
            The longest step, or 0 for any.

        nsteps : int, default: no limit
            The most steps between two output times.

        max_work : float, default: 5e11
            The most operations, of about a nanosecond each. They are estimated beforehand, and counted.
        """
        return super().options

    @options.setter
    def options(self, new_options: dict[str, Any]) -> None:
        qutip.solver.integrator.Integrator.options.fset(self, new_options)

    def _prepare(self) -> None:
        for name in ("atol", "rtol", "nsteps", *(["max_step"] if self.options["max_step"] else [])):
            positive_quantity(name, self.options[name])

    def set_state(self, t: float, state0: Any) -> None:
        if has_feedback(self._liouvillian):
            raise InputError('method "reachable" needs terms that do not depend on the state; use "adams" for feedback')
        if state0.shape[1] != 1:
            raise InputError('method "reachable" follows one state; use another method for a propagator')
        state = qutip.data.to(qutip.data.Dense, state0).as_ndarray()[:, 0]
        if not np.isfinite(state).all():
            raise InputError("the initial state holds NaN or infinity; every entry must be finite")
        self._evolution = Evolution(Terms(self._liouvillian), state, float(t), self.options)
        self._sparse, elements = None, self._evolution.elements
        if state.size > max(_WORTH_SPARSE, 4 * elements.size):
            # Made once and refilled, since merely to lay out a vector of millions of rows takes longer than a step.
            self._rising = np.argsort(elements)
            rows = np.zeros(state.size + 1, qutip.data.base.idxint_dtype)
            rows[elements + 1] = 1
            parts = np.ones(elements.size, complex), np.zeros(elements.size, rows.dtype), rows.cumsum(out=rows)
            self._sparse = qutip.data.CSR(parts, shape=state0.shape, copy=False)
        self._is_set = True

    def get_state(self, copy: bool = True) -> tuple[float, Any]:
        evolution = self._evolution
        if self._sparse is not None:
            self._sparse.as_scipy().data[:] = evolution.values[self._rising]
            return evolution.time, self._sparse.copy() if copy else self._sparse
        state = np.zeros((self._liouvillian.shape[0], 1), complex)
        state[evolution.elements, 0] = evolution.values
        return evolution.time, qutip.data.Dense(state, copy=False)

    def integrate(self, t: float, copy: bool = True) -> tuple[float, Any]:
        if not t >= self._evolution.time:
            raise InputError(f"tlist must increase, but {t:g} follows {self._evolution.time:g}; sort it")
        if t > self._evolution.time:
            with _naming_poles(self._evolution.time, t):
                for count, _ in enumerate(self._evolution.steps(float(t))):
                    if count >= self.options["nsteps"]:
                        raise qutip.IntegratorException(f"over {count:,} steps are needed up to {t:g}; raise nsteps")
            if not np.isfinite(self._evolution.values).all():
                raise InputError(f"ρ is no longer finite at {t:g} s; check that the terms are, and their signs")
        return self.get_state(copy)

    def run(self, tlist: ArrayLike) -> Iterator[tuple[float, Any]]:
        times = np.asarray(tlist, float)
        with one_blas_thread():
            if times[-1] > self._evolution.time:
                with _naming_poles(times[0], times[-1]):
                    self._evolution.plan(times, is_whole_run=True)
            for time in times[1:]:
                yield self.integrate(time, copy=False)
