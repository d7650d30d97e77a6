"""Prints the table of docs/performance.md. The peers are the extra `benchmark`."""

from ..selection import selected
from .collisions import large_shot, many_shells, plain_collisions
from .kinetic import kinetic_cut, kinetic_sizes, measured_ramp
from .kinetic_trajectories import against_every_collision, collisions_in_the_field, cut_trajectories, noisy_beams
from .leaping import leap_evaporation, leap_gillespy, leap_million, leap_small
from .optical import optical_trap
from .optimize import optimize_beams, optimize_linear, optimize_other_starts
from .particles import particles
from .pipeline import cooling_ramp, interrupt, kinetic_rates, rate_equation, rate_table
from .trajectories import (
    avx2_only,
    few_trajectories,
    mcsolve,
    other_codes,
    plain_loop,
    random_bits,
    time_dependence,
    two_workers,
)

benchmarks = selected(
    plain_loop, avx2_only,
    few_trajectories, random_bits, time_dependence, two_workers, other_codes, mcsolve, rate_equation, rate_table,
    cooling_ramp, interrupt, kinetic_rates, kinetic_cut, measured_ramp, kinetic_sizes,
    cut_trajectories, against_every_collision, collisions_in_the_field, noisy_beams,
    plain_collisions, large_shot, many_shells,
    leap_million, leap_small, leap_evaporation, leap_gillespy, optical_trap, particles,
    optimize_linear, optimize_other_starts, optimize_beams,
)  # fmt: skip
print("| work | against | time | its time | ratio |\n|---|---|---|---|---|", flush=True)
for benchmark in benchmarks:
    benchmark()
