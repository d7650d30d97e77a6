"""Prints the table of docs/performance.md. The peers are the extra `benchmark`."""

from ..selection import selected
from .collisions import large_shot, many_shells, plain_collisions
from .kinetic import kinetic_cut, kinetic_sizes
from .pipeline import cooling_ramp, interrupt, rate_equation, rate_table, whole_run
from .trajectories import mcsolve, other_codes, plain_loop, random_bits, time_dependence, two_workers

benchmarks = selected(
    plain_loop, random_bits, time_dependence, two_workers, other_codes, mcsolve, rate_equation, rate_table, whole_run,
    cooling_ramp, interrupt, kinetic_cut, kinetic_sizes, plain_collisions, large_shot, many_shells,
)  # fmt: skip
print("| work | against | time | its time | ratio |\n|---|---|---|---|---|")
for benchmark in benchmarks:
    benchmark()
