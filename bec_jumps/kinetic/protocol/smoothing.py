"""A ramp of many rows, as one of few. A step for each row of a measured ramp would be spent on its noise.

Each leg is a least-squares line, which keeps to the rows within their own noise. Noise in a frequency, a power or
the scattering length then averages out, but that in a sharp depth does not: each dip spills atoms, and the states
that open afterwards are empty until collisions fill them. So the cloud ends at a gap δ below the depth U, with

    dδ/dt = dU/dt − γ δ,    δ ≥ 0

where γ is the collision rate at the depth. It is U − δ that is smoothed. With few collisions that is the running
minimum of U, and with many its mean.
"""

import itertools
import math

import numpy as np
from scipy import ndimage, special

from ...errors import noting_warnings
from ...gas import Gas
from ...ramp import Ramp
from ...support.quantities import Floats
from ...support.scales import oscillator_energy_nk
from ...support.thinning import chord_judge, corner_rows
from .clock import Clock

MOST_EXACT_ROWS = 64  # a ramp with no more than these is followed row by row
_STRAIGHT = 5e-4  # a row this close to a line, in relative terms, is no corner
_MOST_NOISE = 0.02  # a relative standard deviation; larger wiggles are followed
_NOISE_WINDOW = 33  # rows
_OUTLIER, _DRIFT = 4.5, 0.9  # standard deviations: of one row, and of the sum of n rows over √n
_NOISY_LEGS = 8  # at least, so that δ can follow the collision rate


def rows_within(ramp: Ramp | None, start_s: float, end_s: float) -> Floats:
    """The ends of a span, and the ramp's times between them."""
    times = np.array(ramp.times_s if ramp else [])
    return np.unique([start_s, *times[(times > start_s) & (times < end_s)], end_s])


def _depths(gas: Gas, ramp: Ramp, times: Floats) -> Floats:
    """In ħω̄, since that says which states they reach."""
    trap_hz = ramp.values_at("trap_hz", times) if ramp.trap_hz else gas.trap_hz
    return ramp.values_at("depth_nk", times) / oscillator_energy_nk(trap_hz)


def end_of_last_rise(gas: Gas, ramp: Ramp | None, start_s: float, end_s: float) -> float | None:
    """Until when a ramp's `depth_nk` opens states in a span. None if it never does."""
    if ramp is None or ramp.depth_nk is None:
        return None
    times = rows_within(ramp, start_s, end_s)
    return max(times[1:][np.diff(np.log(_depths(gas, ramp, times))) > 1e-9], default=None)


def _size(values: Floats) -> float:
    return float(np.abs(values).max()) or 1.0


def _line(times: Floats, values: Floats) -> Floats:
    """The least-squares line through each column, at the same times."""
    offsets = times - times.mean()
    return values.mean(axis=0) + np.multiply.outer(offsets, offsets @ values / (offsets @ offsets))


def _noise(times: Floats, values: Floats, sizes: Floats) -> Floats:
    """The local relative standard deviation of each column, from how far rows lie off their two neighbours."""
    shares = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2]))[:, None]
    offsets = np.abs(values[1:-1] - (1 - shares) * values[:-2] - shares * values[2:]) / sizes[1:-1]
    medians = ndimage.median_filter(np.pad(offsets, ((1, 1), (0, 0)), "edge"), (_NOISE_WINDOW, 1), mode="mirror")
    return np.minimum(medians / (special.ndtri(0.75) * 1.5**0.5), _MOST_NOISE)


def _corners(times: Floats, values: Floats, sizes: Floats, resolution: float) -> list[int]:
    """The rows between which every column is a line with noise."""
    noises, straight = _noise(times, values, sizes), _STRAIGHT / resolution**2

    def judge(first: int, last: int) -> tuple[float, int]:
        rows, count = slice(first, last + 1), last + 1 - first
        noise = np.sqrt((noises[rows] ** 2).mean(axis=0))
        residuals = (values[rows] - _line(times[rows], values[rows])) / sizes[rows]
        if (np.abs(residuals) > (allowed := straight + _OUTLIER * noise)).any():
            return math.inf, first + chord_judge(times[rows], values[rows], allowed * sizes[rows])(0, count - 1)[1]
        drifts = (np.abs(residuals.cumsum(axis=0)) > straight * count / 2 + _DRIFT * noise * count**0.5).any()
        is_long = noise.max() > _STRAIGHT and count > max(times.size / (_NOISY_LEGS * resolution) + 2, 8)
        return math.inf if drifts or is_long else 0.0, (first + last) // 2

    return corner_rows([0, times.size - 1], judge)


def _end_of_cloud(times: Floats, depths: Floats, corners: list[int], clock: Clock) -> Floats:
    """U − δ at each row. A rise of a leg's own line is no noise, and opens no gap."""
    rises, collisions = np.diff(depths), np.diff(clock.collisions_by(times))
    for first, last in itertools.pairwise(corners):
        rises[first:last] -= np.diff(_line(times[first : last + 1], depths[first : last + 1])).clip(0)
    gaps = [0.0]
    for decay, opening in zip(
        np.exp(-collisions).tolist(), (rises * special.exprel(-collisions)).tolist(), strict=True
    ):
        gaps.append(max(gaps[-1] * decay + opening, 0.0))
    return depths - gaps


def _corner_values(times: Floats, values: Floats, corners: list[int]) -> Floats:
    """The first row, and the end of each leg's line, which may not pass the leg's own rows."""
    legs = [slice(first, last + 1) for first, last in itertools.pairwise(corners)]
    ends = [_line(times[leg], values[leg])[-1].clip(values[leg].min(axis=0), values[leg].max(axis=0)) for leg in legs]
    return np.array([values[0], *ends])


def smoothed_ramp(
    gas: Gas, ramp: Ramp | None, start_s: float, end_s: float, resolution: float, clock: Clock
) -> Ramp | None:
    """The ramp that the equations follow over a span."""
    times = rows_within(ramp, start_s, end_s)
    if ramp is None or times.size <= MOST_EXACT_ROWS:
        return ramp
    columns = {name: ramp.values_at(name, times) for name in ramp.columns}
    if ramp.depth_nk:
        columns["depth_nk"] = _depths(gas, ramp, times)
    curved = {name for name, rows in columns.items() if ramp.interpolation == "exponential" and rows.min() > 0}
    lines = {name: np.log(rows) if name in curved else rows for name, rows in columns.items()}
    sizes = [
        np.ones_like(rows) if name in curved else np.abs(rows) + 1e-12 * _size(rows) for name, rows in lines.items()
    ]
    corners = _corners(times, np.column_stack(list(lines.values())), np.column_stack(sizes), resolution)
    if ramp.depth_nk:
        lines["depth_nk"] = _end_of_cloud(times, lines["depth_nk"], corners, clock)
    columns = {name: _corner_values(times, rows, corners) for name, rows in lines.items()}
    columns |= {name: np.exp(columns[name]) for name in curved}
    if ramp.depth_nk:
        columns["depth_nk"] *= oscillator_energy_nk(columns.get("trap_hz", gas.trap_hz))
    with noting_warnings():  # the ramp's own values have had theirs
        return ramp.replace(times_s=times[corners], **columns)
