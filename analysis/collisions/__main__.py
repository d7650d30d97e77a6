"""Regenerates the figures of docs/validation.md that rest on every collision, and prints the numbers of its tables."""

from ..benchmark.timing import timed
from ..selection import selected
from .fluctuations import fluctuations
from .rethermalisation import rethermalisation
from .trajectories import trajectories

for figure in selected(trajectories, rethermalisation, fluctuations):
    print(f"{figure.__name__}: {timed(figure)[0]:.0f} s", flush=True)
