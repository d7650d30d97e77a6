import numpy as np
import pytest
from scipy import integrate

import bec_jumps as bj
from tests.models import PAPER_GAS


def round_gas(strength, trap_hz=100):
    gas = PAPER_GAS.replace(atoms=10**6 if strength > 50 else 1000, trap_hz=trap_hz)
    return gas.replace(scattering_length_nm=strength * gas.oscillator_length_m * 1e9 / gas.atoms)


def radial_chemical_potential(strength):
    """From the radial boundary-value problem, in units of ħω."""
    guess = max((15 * max(strength, 0)) ** 0.4 / 2, 1.5)
    r = np.linspace(0, np.sqrt(2 * guess) + 6, 3000)
    shape = np.sqrt(np.logaddexp(0, guess - r**2 / 2)) if strength > 0 else np.exp(-(r**2))
    u = r * shape / np.sqrt(np.trapezoid((r * shape) ** 2, r))

    def equations(r, y, mu):
        return [y[1], (r**2 + 2 * strength * (y[0] / np.maximum(r, 1e-30)) ** 2 - 2 * mu[0]) * y[0], y[0] ** 2]

    start = [u, np.gradient(u, r), integrate.cumulative_trapezoid(u**2, r, initial=0)]
    solution = integrate.solve_bvp(
        equations, lambda a, b, _: [a[0], b[0], a[2], b[2] - 1], r, start, [guess], tol=1e-8, max_nodes=10**5
    )
    assert solution.success
    return solution.p[0]


def test_the_paper_gas():
    mode = bj.condensate_mode(PAPER_GAS)
    assert mode.chemical_potential_hz == pytest.approx(231.9833, abs=1e-4)
    assert mode.bare_overlap == pytest.approx(0.711489, abs=1e-6)
    assert mode.density.integrate(["x", "y", "z"]) == pytest.approx(2000, rel=1e-6)


def test_no_interaction():
    mode = bj.condensate_mode(PAPER_GAS.replace(scattering_length_nm=0))
    assert (mode.chemical_potential_hz, mode.bare_overlap) == pytest.approx((102, 1), rel=1e-10)
    assert mode.peak_density_per_um3 == pytest.approx(
        2000 / (np.sqrt(np.pi) * PAPER_GAS.oscillator_length_m * 1e6) ** 3, rel=1e-2
    )


@pytest.mark.parametrize("strength", [-0.55, -0.2, 0.1, 3, 100, 1000, 20_000])
def test_a_round_trap_against_the_radial_equation(strength):
    found = bj.condensate_mode(round_gas(strength)).chemical_potential_hz / 100
    assert found == pytest.approx(radial_chemical_potential(strength), rel=1e-5)


def test_thomas_fermi_limit_in_a_triaxial_trap():
    gas = PAPER_GAS.replace(atoms=10**7, trap_hz=(50, 100, 200), scattering_length_nm=9000)
    limit = 50 * (15 * gas.atoms * 9e-6 / gas.oscillator_length_m) ** 0.4
    assert bj.condensate_mode(gas).chemical_potential_hz == pytest.approx(limit, rel=1e-5)


def test_collapse_is_at_the_known_strength():
    # Ruprecht et al., Phys. Rev. A 51:4704 (1995): 0.575.
    assert bj.condensate_mode(round_gas(-0.573)).bare_overlap < 0.9
    for gas in (round_gas(-0.577), round_gas(-30), round_gas(-0.5, (10, 500, 500))):
        with pytest.raises(bj.InputError, match=r"collapses.*atoms"):
            bj.condensate_mode(gas)
