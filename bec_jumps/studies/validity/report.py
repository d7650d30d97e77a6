"""How a model's conditions are judged, and the report on them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...support.display import Rows, Tabular, moment, rounded

Measure = tuple[str, float | None, float]  # condition, time, value


class Rule(NamedTuple):
    """A condition holds where `badness` of its value is below `good`, and fails from `bad` on."""

    symbol: str
    wanted: str
    good: float
    bad: float
    if_it_holds: str
    if_not: str
    badness: Callable[[float], float] = abs


@dataclass(frozen=True)
class Condition:
    """One condition's value, its verdict ("holds", "marginal" or "fails") and what follows from that.

    Under a ramp these are for the worst moment, `time_s`.
    """

    name: str
    value: float
    verdict: str
    consequence: str
    time_s: float | None = None
    statement: str = ""  # the condition in symbols

    @property
    def holds(self) -> bool:
        return self.verdict == "holds"


def _judged(name: str, rule: Rule, values: list[tuple[float | None, float]]) -> Condition:
    """The worst of a condition's values, each given with its time, or with None if nothing changes."""
    time, value = max(values, key=lambda item: rule.badness(item[1]))
    badness = rule.badness(value)
    verdict = "holds" if badness < rule.good else "marginal" if badness < rule.bad else "fails"
    consequence = rule.if_it_holds if verdict == "holds" else rule.if_not
    steady = time is None or len({value for _, value in values}) == 1
    return Condition(name, float(value), verdict, consequence, None if steady else time, f"{rule.symbol} {rule.wanted}")


def judged(rules: dict[str, Rule], measures: Iterable[Measure]) -> list[Condition]:
    """Each condition that was measured, at its worst."""
    found: dict[str, list[tuple[float | None, float]]] = {name: [] for name in rules}
    for name, time, value in measures:
        found[name].append((time, value))
    return [_judged(name, rules[name], values) for name, values in found.items() if values]


@dataclass(frozen=True, repr=False)
class Validity(Tabular):
    """The theory's conditions. Iterate over them, or look one up by name: `report["markov"]`."""

    conditions: tuple[Condition, ...]
    model: str = "theory"
    advice: str = ""  # where to turn if they fail

    @property
    def holds(self) -> bool:
        """Whether every condition holds."""
        return all(condition.holds for condition in self)

    def __iter__(self) -> Iterator[Condition]:
        return iter(self.conditions)

    def __getitem__(self, name: str) -> Condition:
        return {condition.name: condition for condition in self}[name]

    def __repr__(self) -> str:
        return str(self)

    def _table(self) -> tuple[str, Rows]:
        rows = []
        for condition in self:
            when = "" if condition.time_s is None else f" at {moment(condition.time_s)}"
            verdict = condition.verdict.upper() if condition.verdict == "fails" else condition.verdict
            rows.append((condition.statement, f"{rounded(condition.value)}{when}", verdict, condition.consequence))
        title = f"Conditions of the {self.model}: {sum(c.holds for c in self)} of {len(rows)} hold"
        return title, rows + ([("", "", "advice", self.advice)] if self.advice else [])
