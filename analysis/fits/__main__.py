"""Regenerates the simulated shots and the fits, in analysis/figures."""

from ..selection import selected
from .collisions import joint, noise, stray, zeros
from .coverage import thermal, wrong
from .evaporation import evaporation, fit

for study in selected(evaporation, fit, thermal, wrong, noise, zeros, joint, stray):
    study()
