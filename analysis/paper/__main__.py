"""Regenerates analysis/figures."""

from ..benchmark.timing import timed
from ..selection import selected
from .dynamics import formation, growth, onset, overview
from .equilibrium import line_width, steady, temperature
from .validation import validation

for figure in selected(overview, formation, steady, temperature, growth, validation, line_width, onset):
    print(f"{figure.__name__}: {timed(figure)[0]:.0f} s", flush=True)
