"""The Liouvillian of the rank-one jumps: populations flow, and each coherence only decays.

As in QuTiP, ρ is a vector of its stacked columns: ρ[row, column] is the element row + column × size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...errors import warn
from ...rates import JumpRates
from ...support.channels import STEPS, confined
from ...support.quantities import Floats
from .library import as_csr, as_qobj, from_entries, qutip

Elements = NDArray[np.integer[Any]]


def flows(channels: Floats) -> tuple[Floats, Elements, Elements]:
    """The rate of each jump, the population that it feeds, and the one that it drains."""
    size = channels.shape[1]
    channel, source = np.nonzero(channels)
    target = source + np.array(STEPS)[channel]
    return channels[channel, source], target * (size + 1), source * (size + 1)


def jump_matrix(channels: Floats, elements: Elements) -> sparse.csr_array:
    """The Liouvillian among these elements, which are sorted and hold every population that they feed."""
    count, half_total = elements.size, channels.sum(axis=0) / 2
    decay = -(half_total[elements % half_total.size] + half_total[elements // half_total.size])
    rate, target, source = flows(channels)
    inside = np.isin(source, elements, kind="table")
    ends = np.searchsorted(elements, target[inside]), np.searchsorted(elements, source[inside])
    places = np.arange(count + 1, dtype=np.int32)
    matrix = sparse.csr_array((decay, places[:-1], places), shape=(count, count))
    del decay, places  # each is tens of megabytes
    matrix += from_entries(rate[inside], *ends, count)
    return sparse.csr_array(matrix, dtype=complex)


def superoperator(channels: Floats) -> qutip.Qobj:
    """The whole Liouvillian of a window's (channel, state) rates."""
    size = channels.shape[1]
    matrix = jump_matrix(channels, np.arange(size**2, dtype=np.int32))
    return as_qobj(matrix, dims=[[[size], [size]]] * 2)


def warn_far_outside_span(rates: JumpRates, time_s: float) -> None:
    """QuTiP looks at t = 0 whatever the span is, and its methods step past the end, so neither can be refused."""
    if rates.bounded and rates.times is not None and time_s != 0:
        first, last = rates.times[0], rates.times[-1]
        if not first - (last - first) / 2 <= time_s <= last + (last - first) / 2:
            warn(
                f"QuTiP asks for rates far outside their span, {first:g} to {last:g} s, and gets those of its nearer "
                "end; stay inside it, or make the rates for a longer span"
            )


class FunctionOfTime:
    """One of our own, among whose attributes the method looks for the tables that it interpolates."""


@dataclass(frozen=True, eq=False)
class Term(FunctionOfTime):
    """coefficient(t) × operator, as a function for a `QobjEvo`. With no coefficient it is constant.

    QuTiP would merge or drop the terms of a list by absolute tolerances, which depend on their unit. It leaves
    functions alone, and our own method recognises this one.
    """

    operator: qutip.Qobj
    coefficient: Any = None

    def matrix(self, t: float) -> sparse.csr_array:
        matrix = as_csr(self.operator)
        return matrix if self.coefficient is None else matrix * complex(self.coefficient(t))

    def __call__(self, t: float) -> qutip.Qobj:
        return self.operator if self.coefficient is None else as_qobj(self.matrix(t), dims=self.operator.dims)


@dataclass(frozen=True, eq=False)
class VaryingLiouvillian(FunctionOfTime):
    """L(t) as a function for a `QobjEvo`.

    A list with a matrix for each time of the table would take 80 MB a time at 2,000 atoms. Our own method
    recognises this function, and asks it for only the elements that it steps.
    """

    rates: JumpRates
    window: slice

    def channels_at(self, time_s: float) -> Floats:
        return confined(self.rates.channels_at(float(time_s), self.window))

    def possible_channels(self) -> Floats:
        """Rates that are positive for each jump that happens at any time."""
        return confined(self.rates.at_states(self.rates.stored.max(axis=0), self.window))

    def __call__(self, t: float) -> qutip.Qobj:
        warn_far_outside_span(self.rates, t)
        return superoperator(self.channels_at(t))
