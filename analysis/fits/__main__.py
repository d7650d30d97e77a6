"""Regenerates the simulated shots and the fits, in analysis/figures."""

from ..selection import selected
from .coverage import kinetic, thermal, wrong
from .evaporation import evaporation, fit

for study in selected(evaporation, fit, thermal, kinetic, wrong):
    study()
