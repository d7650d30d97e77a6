"""The conditions under which the master equation was derived, and how each is judged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..support.display import Rows, Tabular
from ..support.limits import FAR_FROM_THERMAL


class Rule(NamedTuple):
    """A condition holds where `badness` of its value is below `good`, and fails from `bad` on."""

    symbol: str
    wanted: str
    good: float
    bad: float
    if_it_holds: str
    if_not: str
    badness: Callable[[float], float] = abs


RULES = {
    "interaction": Rule(
        "aN/L", "≪ 1", 0.1, 1,
        "Interactions barely change the trap's modes and energies.",
        "Interactions shift the modes and energies, which the rates ignore; take them as qualitative.",
    ),
    "diluteness": Rule(
        "ϱ|a|³", "≪ 1", 1e-3, 1e-2,
        "Two-body collisions are all that matters.",
        "Three-body collisions and quantum depletion matter, and are not modelled.",
    ),
    "line_width": Rule(
        "βħΓ", "≪ 1", 0.1, 1,
        "Collisions conserve energy well on the scale of kT.",
        "Collisions can miss the conservation of energy by a good part of kT, and the rates depend on Γ.",
    ),
    "level_spacing": Rule(
        "Γ/ω (highest)", "> 1", 1, 3,
        "The line covers the level spacing, so no single level stands out; the rates can still depend on Γ.",
        "The line resolves single levels, so the rates depend on the value chosen for Γ.",
        lambda ratio: 1 / ratio,
    ),
    "collision_rate": Rule(
        "Γ/(8πa²ϱv)", "≈ 1", 2, 5,
        "Γ is near the collision rate that it stands for.",
        "Γ is not the collision rate that it stands for; treat it as a free parameter.",
        lambda ratio: max(ratio, 1 / ratio),
    ),
    "bare_overlap": Rule(
        "|⟨Ψ0|χ0⟩|²", "≈ 1", 0.01, 0.1,
        "The trap's ground state is a good condensate mode.",
        "The true condensate is not the bare mode that the rates use (0 means that it collapses).",
        lambda overlap: 1 - overlap,
    ),
    "adiabaticity": Rule(
        "|dω/dt|/ω²", "≪ 1", 0.1, 1,
        "The atoms follow the trap's modes as these change.",
        "The trap changes fast enough to excite the gas, which is not modelled.",
    ),
    "markov": Rule(
        "fastest relaxation/Γ", "≪ 1", 0.1, 1,
        "The cloud rethermalises before N0 changes much.",
        "N0 changes before the cloud can rethermalise, so real formation will be slower.",
    ),
    "gibbs_distance": Rule(
        "distance from Gibbs", "≪ 1", 0.01, FAR_FROM_THERMAL,
        "The steady state is the thermal state.",
        "The steady state is not thermal.",
    ),
}  # fmt: skip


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

    @property
    def holds(self) -> bool:
        return self.verdict == "holds"


def judge(name: str, values: list[tuple[float | None, float]]) -> Condition:
    """The worst of a condition's values, each given with its time, or with None if nothing changes."""
    rule = RULES[name]
    time, value = max(values, key=lambda item: rule.badness(item[1]))
    badness = rule.badness(value)
    verdict = "holds" if badness < rule.good else "marginal" if badness < rule.bad else "fails"
    consequence = rule.if_it_holds if verdict == "holds" else rule.if_not
    steady = time is None or len({value for _, value in values}) == 1
    return Condition(name, float(value), verdict, consequence, None if steady else time)


@dataclass(frozen=True, repr=False)
class Validity(Tabular):
    """The theory's conditions. Iterate over them, or look one up by name: `report["markov"]`."""

    conditions: tuple[Condition, ...]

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
            rule = RULES[condition.name]
            when = "" if condition.time_s is None else f" at {condition.time_s:.3g} s"
            verdict = condition.verdict.upper() if condition.verdict == "fails" else condition.verdict
            rows.append(
                (f"{rule.symbol} {rule.wanted}", f"{condition.value:.3g}{when}", verdict, condition.consequence)
            )
        return f"Conditions of the theory: {sum(c.holds for c in self)} of {len(rows)} hold", rows
