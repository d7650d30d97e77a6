"""A sum that is planned but not yet done, so that its cost can be refused or announced first."""

from collections.abc import Callable
from typing import NamedTuple

from ...support.quantities import Floats

Report = Callable[[float], object]  # told of each piece of work that is done


class Work(NamedTuple):
    """`run` does it, once, and reports estimated seconds that add up to `seconds`."""

    seconds: float
    run: Callable[[Report], Floats]

    def then(self, finish: Callable[[Floats], Floats]) -> "Work":
        """The same work, with its result passed through `finish`."""
        return Work(self.seconds, lambda report: finish(self.run(report)))


def quick(compute: Callable[[], Floats]) -> Work:
    """Work whose cost does not matter."""
    return Work(0.0, lambda _: compute())


def scaled(report: Report, seconds: float) -> Report:
    """For a part of the work that reports in fractions of itself."""
    return lambda fraction: report(fraction * seconds)
