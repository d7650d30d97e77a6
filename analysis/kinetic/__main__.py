"""Regenerates the kinetic cloud's part of analysis/figures."""

from ..benchmark.timing import timed
from ..selection import selected
from .clouds import clouds

for figure in selected(clouds):
    print(f"{figure.__name__}: {timed(figure)[0]:.0f} s", flush=True)
