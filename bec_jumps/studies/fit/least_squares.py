"""The first stage of the search, which brings the model's means through the shots.

Far from its maximum the likelihood is flat, since every shot lies in a far tail. So least squares come first, with a
loss that grows only linearly, so that a stray shot pulls no harder than any other. Where the means hardly depend on a
parameter, as when all shots would long have condensed, far other values of it are tried. So they are if the model
refuses the first guess, as when its beams would drop the atoms. A position is also tried on the other side, since
a beam that lies too high makes much the same trap as one that lies too low.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from ...errors import InputError
from ...gas import FACTOR, NOISES, SCALE, declaration
from ...kinetic.noise.curves import ATOMS, N0
from ...support import units
from ...support.quantities import Floats
from .measurements import Measurements
from .parameters import Linear, ParameterSpace
from .predictors import Predictor
from .solving import accepted

_STEP, _TRIALS = 0.005, 20
_KNEE = 0.02  # of a large count: below it residuals are absolute, and above it relative
_LINEAR_FROM = 0.05  # the residual from which on the loss is linear
_TETHER = 0.01  # a faint pull to the first guess, which holds what the means alone leave free
_RATE_FACTORS, _OTHER_FACTORS, _RESTARTS = (3, 10, 30), (1.2, 1.6, 2.5), 3
_ALIKE = 3.0  # standard deviations of all shots together, within which two means cannot be told apart
_MISFIT = 2.0  # the residuals over their changes from shot to shot


def _far_steps(name: str) -> Floats:
    """What only sets a rate may be guessed wrong by a large factor."""
    own = declaration(name.removesuffix(SCALE)) or FACTOR
    is_rate = own.kind in (units.RATE, units.TIME, units.THREE_BODY) or own.name == "scattering_length_nm"
    steps = np.log(_RATE_FACTORS if is_rate else _OTHER_FACTORS)
    return np.append(steps, -steps)


class LeastSquares:
    """Moves all parameters but the noises. An `offset` holds their coordinates. `on_best` gets each better point."""

    def __init__(
        self,
        parameters: ParameterSpace,
        measured: Measurements,
        predictor: Predictor,
        on_best: Callable[[Floats], None],
    ) -> None:
        self._parameters, self._predictor, self._on_best, self._least_loss = parameters, predictor, on_best, np.inf
        self._order = np.argsort(measured.at, kind="stable")
        self._measured = measured.take(self._order)
        self._minima: list[Floats] = []  # the best first
        self._moved = [index for index, name in enumerate(parameters.names) if name not in NOISES]
        self._low, self._high = parameters.bounds[:, self._moved]
        self._known: dict[bytes, Floats | InputError] = {}
        counts = np.abs(measured.values[measured.present[:, N0], N0])
        common = 0 if measured.is_fraction else measured.counting_error
        error = np.quantile(np.nan_to_num(measured.errors[:, N0], nan=common), 0.25)
        least = max(error / _LINEAR_FROM, 1e-3 if measured.is_fraction else 1)
        knee = max(_KNEE * np.quantile(counts, 0.9, method="lower") if counts.size else 0, least)
        self._knees = np.array([knee, 1, 1e-3])

    def _point(self, offset: Floats) -> Floats:
        point = np.zeros(len(self._parameters.all))
        point[self._moved] = offset
        return point

    def _table(self, means: Floats) -> Floats:
        """The residuals as (shot, 3), in the order of time."""
        measured, expected = self._measured, means[self._measured.at]
        unit = expected[:, ATOMS] if measured.is_fraction else 1
        limit, values = np.maximum(measured.least_atoms / unit, measured.least_fraction), measured.values.copy()
        expected[:, N0] /= unit
        values[:, N0] = np.where(measured.censored, np.minimum(expected[:, N0], limit), values[:, N0])
        return np.arcsinh(expected / self._knees) - np.arcsinh(values / self._knees)

    def _tables(self, offsets: Sequence[Floats]) -> list[Floats | InputError]:
        new = [offset for offset in offsets if offset.tobytes() not in self._known]
        for offset, means in zip(new, self._predictor.means([self._point(offset) for offset in new]), strict=True):
            self._known[offset.tobytes()] = means if isinstance(means, InputError) else self._table(means)
            if (loss := self._loss(offset)) < self._least_loss:
                self._least_loss = loss
                self._on_best(self._point(offset))
        return [self._known[offset.tobytes()] for offset in offsets]

    def _residuals(self, offset: Floats) -> Floats:
        """Their squares are the loss."""
        table, present = self._tables([offset])[0], self._measured.present
        if isinstance(table, InputError):
            return np.full(present.sum() + offset.size, np.inf)
        return np.append(table[present] / (1 + (table[present] / _LINEAR_FROM) ** 2) ** 0.25, _TETHER * offset)

    def _loss(self, offset: Floats) -> float:
        return float(np.sum(self._residuals(offset) ** 2))

    def _jacobian(self, offset: Floats) -> Floats:
        """By a step up, or down if a bound or the model's refusal is in the way."""
        steps = np.where(offset + _STEP < self._high, _STEP, -_STEP)
        steps[[isinstance(table, InputError) for table in self._tables(list(offset + np.diag(steps)))]] *= -1
        self._tables(stepped := list(offset + np.diag(steps)))
        slopes = np.transpose([self._residuals(each) - self._residuals(offset) for each in stepped]) / steps
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _descended(self, start: Floats) -> Floats:
        """SciPy's first step is as long as the start is far from 0, so it is given the change from the start."""
        return start + optimize.least_squares(
            lambda change: self._residuals(start + change), 0 * start, lambda change: self._jacobian(start + change),
            bounds=(self._low - start - 1e-6, self._high - start + 1e-6), method="dogbox",
            x_scale=0.1, ftol=1e-2, xtol=1e-3, gtol=None, max_nfev=_TRIALS,
        ).x  # fmt: skip

    def _misses(self, offset: Floats) -> bool:
        """Whether the residuals are much larger than the shots' scatter."""
        for column in accepted(self._tables([offset])[0]).T:
            residuals = column[~np.isnan(column)]
            if residuals.size > 2 and np.abs(residuals).mean() > _MISFIT * np.abs(np.diff(residuals)).mean() + 0.01:
                return True
        return False

    def _far_from(self, offset: Floats) -> list[Floats]:
        """Other values of each parameter, from here and from the first guess."""
        trials = []
        for centre in np.unique([offset, 0 * offset], axis=0):
            for axis, index in zip(np.eye(offset.size), self._moved, strict=True):
                steps = _far_steps(self._parameters.names[index])
                trials += [np.clip(centre + step * axis, self._low, self._high) for step in steps]
        self._tables(trials)
        return trials

    def _first_offset(self) -> Floats:
        """The first guess; or, if the model refuses it, the best of other values of one parameter or of all."""
        guess = np.zeros(len(self._moved))
        if not isinstance(refusal := self._tables([guess])[0], InputError):
            return guess
        together = [np.clip(guess + step, self._low, self._high) for step in np.log(_OTHER_FACTORS)]
        together += [np.clip(-offset, self._low, self._high) for offset in together]
        if np.isinf(self._loss(best := min([*self._far_from(guess), *together], key=self._loss))):
            raise refusal
        return best

    def _mirrored(self, offset: Floats) -> list[Floats]:
        """With one position reflected in 0 or in its first guess, as far as the model can solve that."""
        images = []
        for axis, index in enumerate(self._moved):
            if isinstance(own := self._parameters.varied[index], Linear):
                for mirror in {0.0, own.coordinate(0)}:
                    images.append(np.where(np.arange(offset.size) == axis, 2 * mirror - offset, offset))
        return [image for image in images if np.isfinite(self._loss(image))]

    def first_point(self) -> Floats:
        """One that the model can solve."""
        return self._point(self._first_offset())

    def through_the_means(self) -> Floats:
        """The point at which this stage ends."""
        if not self._moved:
            return self.first_point()
        best, tried = self._descended(self._first_offset()), set()
        for _ in range(_RESTARTS):
            if not self._misses(best):
                break
            start = min((each for each in self._far_from(best) if each.tobytes() not in tried), key=self._loss)
            tried.add(start.tobytes())
            if np.isinf(self._loss(start)) or self._loss(found := self._descended(start)) > 0.98 * self._loss(best):
                break
            best = found
        self._minima = [best]
        for _ in range(_RESTARTS):  # a descent can stall on the flat ground near 0, so each new best is mirrored too
            best = self._minima[0]
            self._minima = sorted([*self._minima, *map(self._descended, self._mirrored(best))], key=self._loss)
            if self._minima[0] is best:
                break
        return self._point(self._minima[0].clip(self._low, self._high))

    def rivals(self, std: Floats) -> list[Floats]:
        """Other minima whose means are as good as the best one's, for shots with these spreads as (shot, 3)."""
        weights = np.hypot(self._measured.values, self._knees) / std[self._order]
        tables = [weights * accepted(table) for table in self._tables(self._minima)]
        others = zip(self._minima[1:], tables[1:], strict=True)
        return [self._point(offset) for offset, table in others if np.nansum((table - tables[0]) ** 2) < _ALIKE**2]
