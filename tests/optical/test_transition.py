"""The critical temperature of a gas in beams."""

import numpy as np
import pytest
from scipy import constants, ndimage

import bec_jumps as bj
from bec_jumps.optical.geometry import well
from bec_jumps.traps.transition import critical_temperatures_nk
from tests.optical.traps import crossed


def critical_nk(gas, atoms, ramp=None, time_s=0.0):
    return critical_temperatures_nk(gas, ramp, np.array([time_s]), np.array([atoms])).item()


@pytest.mark.parametrize("eta", [2, 6])
def test_against_a_sum_over_the_cells_of_phase_space(eta):
    gas, step = crossed(0.16), 2.5
    trap, offsets = well(gas.potential), step * (np.arange(-48, 48) + 0.5)
    points = trap.bottom_um + np.stack(np.meshgrid(offsets, offsets, offsets[28:-20]), axis=-1)
    potential = gas.potential.energy_nk(points) - trap.bottom_nk
    pools = ndimage.label(potential < 0.995 * trap.depth_nk)[0]
    potential, temperature = potential[pools == pools[48, 48, 20]], trap.depth_nk / eta
    # The momentum is in √(2mk · 1 nK), so that its square is the kinetic energy.
    largest = np.sqrt(trap.depth_nk - potential)
    momenta = np.outer((np.arange(40) + 0.5) / 40, largest)
    cells = 4 * np.pi * momenta**2 * largest / 40 * (2e-9 * gas.mass_kg * constants.k) ** 1.5 * (1e-6 * step) ** 3
    atoms = (cells / constants.h**3 / np.expm1((potential + momenta**2) / temperature)).sum()
    assert critical_nk(gas, atoms) == pytest.approx(temperature, rel=0.01)
    assert gas.replace(atoms=round(atoms)).critical_temperature_nk != pytest.approx(temperature, rel=0.02)


def test_a_small_gas_in_a_deep_trap_has_the_harmonic_one():
    gas = crossed(2).replace(atoms=1000)
    assert critical_nk(gas, 1000) == pytest.approx(gas.critical_temperature_nk, rel=5e-3)


def test_it_follows_a_measured_ramp_with_its_scale_at_many_times():
    times = np.linspace(0, 1, 1000)
    ramp, atoms = bj.Ramp(times, power_w=dict.fromkeys(("main", "cross"), 2 - times)), 1e6 * np.exp(-times)
    found = critical_temperatures_nk(crossed(2).replace(scales={"main.power_w": 0.5}), ramp, times, atoms)
    moment = crossed(2 - times[333]).replace(**{"main.power_w": 1 - times[333] / 2})
    assert found[333] == pytest.approx(critical_nk(moment, atoms[333]), rel=2e-3)
