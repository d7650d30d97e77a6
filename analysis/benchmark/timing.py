"""Timing that is fair on a machine whose speed drifts."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).parents[2]
ROUNDS = 5


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds on the clock, and what the work returned."""
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def side_by_side(*works: Callable[[], Any], rounds: int = ROUNDS) -> list[tuple[float, Any]]:
    """The median seconds and the last result of each work. They take turns, after one turn that is not counted."""
    turns = [[timed(work) for work in works] for _ in range(rounds + 1)][1:]
    return [(statistics.median(seconds for seconds, _ in runs), runs[-1][1]) for runs in zip(*turns, strict=True)]


def row(work: str, peer: str, ours: float, theirs: float, unit: str) -> None:
    """Print one line of the table."""
    ours, theirs, ratio = (float(f"{value:.3g}") for value in (ours, theirs, theirs / ours))
    print(f"| {work} | {peer} | {ours:,g} {unit} | {theirs:,g} {unit} | {ratio:,g}× |", flush=True)
