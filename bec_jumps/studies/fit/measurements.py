"""What a fit takes from a table of shots: the quantities, their errors, and what was below detection."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...errors import InputError
from ...kinetic.noise.curves import ATOMS, N0, TEMPERATURE
from ...support.limits import MAX_SHOT_TIMES
from ...support.quantities import Floats, quantity
from ...support.words import choices, shown

FRACTION = "condensate_fraction"
COLUMNS = {"n0": N0, "atoms": ATOMS, "temperature_nk": TEMPERATURE, FRACTION: N0}
_PROPORTIONAL = 0.12  # the range of ln(error/value) if errors are one percentage, rounded to two digits
_LEAST_ERROR = 0.02  # of the median in its column


@dataclass(frozen=True, eq=False)
class Measurements:
    """Shots taken at `times[at]`. The arrays of (shot, 3) hold the condensate, N and T, with NaN for what is missing.

    Attributes:
        names: The three columns of the table that they come from, or None. The condensate is N0 or N0/N.
        errors: Each shot's own. Where it has none, `relative` and `counting_error` serve.
        relative: The errors of the three, as shares of the true values.
        counting_error: That of N0, in atoms.
        censored: Whether the condensate was below detection: under `least_atoms`, or `least_fraction`.
    """

    times: Floats
    at: NDArray[np.intp]
    names: tuple[str | None, ...]
    values: Floats
    errors: Floats
    relative: Floats
    counting_error: float
    censored: NDArray[np.bool_]
    least_atoms: float = 0.0
    least_fraction: float = 0.0

    @property
    def is_fraction(self) -> bool:
        return self.names[N0] == FRACTION

    @property
    def present(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)

    def replace(self, **changes: object) -> "Measurements":
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def take(self, shots: np.ndarray) -> "Measurements":
        return self.replace(**{name: getattr(self, name)[shots] for name in ("at", "values", "errors", "censored")})

    def without(self, shots: np.ndarray) -> "Measurements":
        """The shots keep their places, and lose their values."""
        return self.replace(values=np.where(shots[:, None], np.nan, self.values), censored=self.censored & ~shots)

    def error(self, column: int, true: Floats, unit: Floats | float = 1.0) -> Floats:
        """For `true` values of (shot, any), which are `unit` times what the column holds."""
        common = np.hypot(self.relative[column] * true, self.counting_error if column == N0 else 0)
        own = self.errors[:, column, None]
        return np.where(np.isnan(own), common, own * unit)


def parsed_counting_error(given: object, atoms: int) -> tuple[float, float]:
    """In atoms, and as a share of N0."""
    if isinstance(given, str) and given.strip().endswith("%"):
        percent = quantity("counting_error", given.strip()[:-1])
        if not 0 <= percent <= 100:
            raise InputError(f"counting_error must be from 0 to 100 %, not {shown(given)}")
        return 0.0, percent / 100
    error = quantity("counting_error", given)
    if not 0 <= error <= atoms:
        raise InputError(
            f'counting_error must be from 0 to the gas\'s {atoms:,} atoms, or such as "5 %", not {error:g}'
        )
    return error, 0.0


def _present(shots: xr.Dataset) -> list[str]:
    return [name for name in COLUMNS if name in shots and shots[name].notnull().any()]


def used_names(shots: xr.Dataset, use: Iterable[str] | str | None) -> tuple[str, ...]:
    """The quantities to fit. N0 and N0/N are one measurement, so only one of them counts."""
    present = _present(shots)
    names = (("n0",) if "n0" in present else tuple(present)) if use is None else choices("use", use, tuple(COLUMNS))
    if not names:
        raise InputError(f"shots has nothing to fit; it needs one or more of {', '.join(COLUMNS)}")
    for name in set(names) - {*present}:
        raise InputError(f"use names {name}, which the shots lack; they have {', '.join(present)}")
    # An N0 that was worked out as fraction × N shares the error of N, and the fraction does not.
    is_derived = shots.attrs.get("n0_from") == FRACTION and FRACTION in present
    if "n0" in names and is_derived and {"atoms", FRACTION} & {*names}:
        return (FRACTION, *(name for name in names if COLUMNS[name] != N0))
    return tuple(name for name in names if name != FRACTION or "n0" not in names)


def without_condensate(shots: xr.Dataset, names: tuple[str, ...], is_default: bool, limit: float) -> tuple[str, ...]:
    """The quantities to fit if no shot shows a condensate, and else `names`.

    N and T then tell nearly all. Zeros alone do not say how large a condensate would have been seen.
    """
    if not any(COLUMNS[name] == N0 and ((shots[name] == 0) | shots[name].isnull()).all() for name in names):
        return names
    others = [name for name in (_present(shots) if is_default else names) if COLUMNS[name] != N0]
    if not (others or limit):
        raise InputError(
            "no shot has a condensate, so N0 alone fits nothing; fit atoms and temperature_nk, or give "
            "detection_limit, the fewest atoms that you would see"
        )
    return (*(name for name in names if limit and COLUMNS[name] == N0), *others)


def _too_small(values: Floats, errors: Floats) -> NDArray[np.bool_]:
    """Which errors are 0, or tiny beside the others both in themselves and as a share of their values.

    0 ± 0 is how a laboratory writes that it saw nothing.
    """
    sizes = np.abs(values)
    usual = (errors > 0) & (sizes > 0)
    if not usual.any():
        return (errors == 0) & (sizes > 0)
    least = np.minimum(np.median(errors[usual]), sizes * np.median(errors[usual] / sizes[usual]))
    return errors < _LEAST_ERROR * least


def without_false_errors(shots: xr.Dataset, names: tuple[str, ...]) -> xr.Dataset:
    """The shots without the errors that would let one of them rule the fit. A column of such errors is dropped."""
    for name in names:
        if (column := f"{name}_error") in shots:
            errors = shots[column].values
            if (false := _too_small(shots[name].values, errors)).any():
                kept = shots[column].copy(data=np.where(false, np.nan, errors))
                shots = shots.assign({column: kept}) if (kept > 0).any() else shots.drop_vars(column)
    return shots


def _times(shots: xr.Dataset, shots_from_s: float) -> tuple[Floats, NDArray[np.intp]]:
    times, at = np.unique(shots.time.values + shots_from_s, return_inverse=True)
    if times[0] < 0:
        raise InputError(
            f"a fit starts its gas at t = 0, but a shot is at {times[0]:g} s; set shots_from_s to the time at which "
            "the hold times begin"
        )
    if times.size > MAX_SHOT_TIMES:
        raise InputError(f"shots has {times.size:,} hold times, and the limit is {MAX_SHOT_TIMES:,}; round them")
    return times, at


def _own_errors(values: Floats, errors: Floats, has_fallback: bool) -> tuple[Floats, float | None]:
    """A column's errors, or else the one share of the value that they all are.

    Such a share is applied to the true value. Applied to the measured one, it would favour shots that came out low.
    """
    known = ~np.isnan(errors + values)
    if not known.any():
        return errors, None
    telling = known & ((values != 0) | (errors != 0))  # any share of 0 is 0
    sizes = np.abs(values[telling])
    if sizes.size and (sizes * errors[telling]).min() > 0:
        shares = errors[telling] / sizes
        if np.ptp(np.log(shares)) < min(_PROPORTIONAL, np.ptp(np.log(sizes)) / 3):
            return np.full(errors.size, np.nan), float(np.median(shares))
    return (errors if has_fallback else np.where(known, errors, np.median(errors[known]))), None


def _limit_of_zeros(values: Floats, at: NDArray[np.intp]) -> float:
    """The least count, if there are zeros and then a gap: a laboratory writes 0 where it sees no condensate.

    Zeros in the midst of condensates of one size are failed shots instead.
    """
    seen, zeros = values > 0, at[values == 0]
    if zeros.size < 2 or (values < 0).any() or not seen.any():
        return 0.0
    least, outside = values[seen].min(), (zeros < at[seen].min()) | (zeros > at[seen].max())
    return float(least) if least < values[seen].max() / 2 or outside.sum() > 1 else 0.0


def _with_detection(measured: Measurements, shots: xr.Dataset, limit: float, atoms: int) -> Measurements:
    condensate = measured.values[:, N0]
    if measured.is_fraction and not limit:
        least = _limit_of_zeros(condensate, measured.at)
        return measured.replace(censored=(condensate < least) & (least > 0), least_fraction=least)
    if measured.is_fraction:
        condensate = condensate * (shots.atoms.fillna(atoms).values if "atoms" in shots else atoms)
    if not limit and (least := _limit_of_zeros(condensate, measured.at)) > 3:  # a smaller gap may be chance
        limit = least
    return measured.replace(censored=(condensate < limit) & (limit > 0), least_atoms=limit)


def measurements_of(
    shots: xr.Dataset,
    names: tuple[str, ...],
    counting_error: tuple[float, float],
    detection_limit: float,
    shots_from_s: float,
    atoms: int,
) -> Measurements:
    """The named quantities of the shots, for a gas that starts with about this many atoms."""
    values, errors = np.full((2, shots.sizes["shot"], 3), np.nan)
    relative, by_column = np.array([counting_error[1], 0, 0]), {COLUMNS[name]: name for name in names}
    for column, name in by_column.items():
        values[:, column] = shots[name].values
        if f"{name}_error" in shots:
            has_fallback = column == N0 and any(counting_error)
            errors[:, column], share = _own_errors(values[:, column], shots[f"{name}_error"].values, has_fallback)
            if share is not None:
                relative[column] = share
                counting_error = (0.0, share) if column == N0 else counting_error
    measured = Measurements(
        *_times(shots, shots_from_s), tuple(map(by_column.get, range(3))), values, errors, relative,
        counting_error[0], np.zeros(len(values), bool),
    )  # fmt: skip
    measured = _with_detection(measured, shots, detection_limit, atoms)
    is_exact = np.where(np.isnan(errors[:, N0]), measured.counting_error, errors[:, N0]) == 0
    if (negative := (values[:, N0] < 0) & is_exact & ~measured.censored).any():
        raise InputError(
            f"a shot has {by_column[N0]} = {values[negative, N0].min():g}, which takes an error of counting; give "
            "counting_error, the standard deviation of one count in atoms, or a detection_limit"
        )
    return measured
