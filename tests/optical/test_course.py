import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.optical.geometry import well
from bec_jumps.optical.volume import volume_and_outflow
from bec_jumps.traps.course import V_OVER_U, trap_course
from tests.models import PAPER_GAS
from tests.optical.traps import X, Z, beam, crossed, gas_in, heading

FLUX = np.pi * crossed(1).mass_kg / 6.62607015e-34**3 * 1.380649e-32**2 * 1e-12  # πm/h³, for nK and µm


def stretched(reach, finest, count):
    """The centres and widths of cells from 0 to `reach`."""
    edges = finest * np.sinh(np.linspace(0, np.arcsinh(reach / finest), count + 1))
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def counted(potential, x, y, area, levels):
    """Vol and Out as they are defined, by counting the cells of vertical lines."""
    trap = well(potential)
    z, height = stretched(3000, 150, 160)
    z, height = np.append(-z[:90][::-1], z), np.append(height[:90][::-1], height)
    energy = potential.energy_nk(np.stack(np.broadcast_arrays(x[:, None], y[:, None], z), axis=-1)) - trap.bottom_nk
    falls = np.diff(energy, axis=1) < 0
    lines, ridge = np.flatnonzero(falls.any(axis=1)), falls.argmax(axis=1)[falls.any(axis=1)]
    cells = area[lines, None] * height * (np.sign(np.arange(z.size) - ridge[:, None]) + 1) / 2
    tops = V_OVER_U[levels] * trap.depth_nk
    volume = [cells[energy[lines] < top].sum() for top in tops]
    outflow = np.maximum(np.append(tops, trap.depth_nk)[:, None] - energy[lines, ridge], 0) ** 2 @ area[lines]
    return volume, FLUX * (outflow[:-1] - outflow[-1])


@pytest.mark.parametrize(("power_w", "angle_deg", "length_um"), [(0.16, 90, 150), (0.8, 90, 16e3), (0.5, 10, 16e3)])
def test_volume_and_outflow_against_counted_cells(power_w, angle_deg, length_um):
    # A quarter of the plane belongs to each arm. It is counted in strips that run outwards along the arm at azimuth 0.
    (along, length), slope = stretched(length_um, 200, 200), np.tan(np.radians(angle_deg / 2))
    y = (5 * (np.arange(-32, 32) + (0.618 * np.arange(200) % 1)[:, None])).ravel()  # staggered, as the edges are sharp
    x = np.repeat(along, 64) + np.maximum(y / slope, -y * slope)
    levels = [90, 120, 160, 256, 400]
    volume, outflow = counted(crossed(power_w, 0, angle_deg).potential, x, y, 4 * 5 * np.repeat(length, 64), levels)
    found = volume_and_outflow(crossed(power_w, 37, angle_deg).potential)
    assert found[0][levels[:3]] == pytest.approx(volume[:3], rel=0.01)
    assert found[0][levels[3:]] == pytest.approx(volume[3:], rel=0.03)
    assert found[1][levels[2:]] == pytest.approx(outflow[2:], rel=0.02)


@pytest.mark.parametrize(
    ("beams", "pass_um"),
    [
        ((beam(1, 60, X), beam(1, 60, heading(90, 30))), (0, -80, -48)),
        ((beam(0.5, 60, X), beam(0.5, 60, heading(90, 60))), (0, -35, -65)),
        ((beam(0.5, 60, X), beam(0.05, 20, Z)), (0, 0, -68)),
    ],
)
def test_atoms_leave_a_falling_arm_through_its_pass(beams, pass_um):
    """Just above a saddle with the curvatures k1 and k2, Out = (πm/h³) (2π/3) (E − U)³/√(k1 k2)."""
    potential, r, steps = gas_in(*beams).potential, np.array(pass_um, dtype=float), 0.01 * np.eye(3)

    def slope(at):
        return (potential.energy_nk(at + steps) - potential.energy_nk(at - steps)) / 0.02

    for _ in range(12):
        hessian = np.array([slope(r + h) - slope(r - h) for h in steps]) / 0.02
        r -= np.linalg.solve(hessian, slope(r))
    trap, outflow = well(potential), volume_and_outflow(potential)[1]
    assert potential.energy_nk(r) - trap.bottom_nk == pytest.approx(trap.depth_nk, rel=1e-6)
    excess = (V_OVER_U[133] - 1) * trap.depth_nk
    expected = FLUX * 2 * np.pi / 3 * excess**3 / np.sqrt(np.linalg.eigvalsh(hessian)[1:].prod())
    assert outflow[:129].max() < 1e-9 * expected and outflow[133] == pytest.approx(expected, rel=0.05)


def thermal_sums(shape, eta=8):
    """U, the frequencies' product, and Vol and Out as a cloud weighs them."""
    weights = np.exp(-eta * V_OVER_U)
    volume = np.exp(shape.log_volume_ratio) * V_OVER_U**1.5
    return np.array([shape.depth_nk, shape.trap_hz.prod(), volume @ weights, shape.outflow @ weights])


def frozen(gas, ramp=None, time_s=0):
    return trap_course(gas, ramp, time_s, time_s).at(time_s)


def test_the_bottom_is_harmonic_and_only_states_above_the_depth_leave():
    shape = frozen(gas_in(beam(0.3, 25, heading(20))))
    assert shape.log_volume_ratio[:3] == pytest.approx([0, 0.01, 0.02], abs=0.01)
    assert np.array_equal(shape.outflow > 0, V_OVER_U > 1)
    assert shape.outflow == pytest.approx(volume_and_outflow(gas_in(beam(0.3, 25, heading(20))).potential)[1])


def measured_ramp():
    times, rng = np.linspace(0, 1, 200), np.random.default_rng(0)
    powers = 2 * 4**-times * (1 + 0.003 * rng.normal(size=(2, 200)))
    return bj.Ramp(times, power_w={"main": powers[0], "cross": powers[1]})


@pytest.mark.parametrize(
    "ramp",
    [
        bj.Ramp([0, 0.5, 1], power_w={"main": [2, 0.8, 0.5], "cross": [2, 1, 0.4]}, interpolation="exponential"),
        bj.Ramp([0, 1], power_w={"main": [2, 1], "cross": [2, 0]}),
        measured_ramp(),
    ],
)
def test_a_course_passes_through_the_trap_of_each_moment(ramp):
    volume_and_outflow.cache_clear()
    course = trap_course(crossed(2), ramp, 0, 1)
    assert volume_and_outflow.cache_info().misses <= 33
    for time_s in (0.13, 0.71, 0.99):
        ratios = thermal_sums(course.at(time_s)) / thermal_sums(frozen(crossed(2), ramp, time_s))
        assert ratios[:2] == pytest.approx(1, abs=2e-4) and ratios[2:] == pytest.approx(1, abs=0.012)
    cold = thermal_sums(course.at(0.998), 60) / thermal_sums(frozen(crossed(2), ramp, 0.998), 60)
    assert cold[2] == pytest.approx(1, abs=0.012)  # it feels the last dimple of a beam that goes off


def test_the_outflow_follows_a_ripple_that_the_outline_leaves_out():
    """If gravity goes with the powers, V only gains a factor, and Out = (πm/h³) ∬ (E − V)² dA gains its square."""
    times, factors = np.linspace(0, 1, 51), 1 + 0.012 * (np.arange(51) % 2)
    columns = {"main.power_w": factors, "cross.power_w": factors, "gravity_m_per_s2": 9 * factors}
    course = trap_course(crossed(1), bj.Ramp(times, columns=columns), 0, 1)
    assert course.at(times[21]).outflow == pytest.approx(1.012**2 * course.at(times[20]).outflow, rel=1e-6)


def test_a_course_is_smooth_where_its_splines_gain_moments():
    def sums(power_w):
        ramp = bj.Ramp([0, 1], power_w={"main": [1, power_w], "cross": [1, power_w]})
        return np.log(thermal_sums(trap_course(crossed(1), ramp, 0, 1).at(0.3)))

    powers = 0.531 + 2e-4 * np.arange(-30, 30, 5)
    depths = [np.log(well(crossed(1).potential).depth_nk / well(crossed(p).potential).depth_nk) for p in powers]
    assert depths[0] > 0.8 > depths[-1]
    assert np.abs(np.diff([sums(power) for power in powers], 3, axis=0)).max() < 1e-5


@pytest.mark.parametrize("interpolation", ["linear", "exponential"])
def test_a_harmonic_course_is_its_ramp(interpolation):
    ramp = bj.Ramp([0, 1, 3], trap_hz=[(9, 20, 30), 40, 10], depth_nk=[90, 30, 20], interpolation=interpolation)
    for time_s in (-1, 0.3, 1, 2.5, 4):
        shape = trap_course(PAPER_GAS, ramp, -1, 4).at(time_s)
        assert shape.trap_hz == pytest.approx(ramp.values_at("trap_hz", time_s))
        assert shape.depth_nk == pytest.approx(ramp.values_at("depth_nk", time_s)) and not shape.outflow.size
    assert frozen(PAPER_GAS).depth_nk == np.inf


def test_a_course_needs_gravity_and_a_trap_within_its_span():
    with pytest.raises(bj.InputError, match="gravity_m_per_s2"):
        frozen(gas_in(beam(1, 60, X), gravity=0))
    release = bj.Ramp([0, 1, 1.001], power_w={"main": [1, 1, 0], "cross": [1, 1, 0]})
    assert trap_course(crossed(1), release, 0, 1).at(1).trap_hz == pytest.approx(crossed(1).trap_hz)
    with pytest.raises(bj.InputError, match=r"t = 1\.001 s"):
        trap_course(crossed(1), release, 0, 2)


def test_a_trap_whose_edge_is_not_found_is_refused():
    gas = gas_in(beam(0.008, 12, heading(135)), beam(1.6, 113, heading(290, 35)))
    with pytest.raises(bj.InputError, match="edge of this trap"):
        frozen(gas)
    ramp = bj.Ramp([0, 2], power_w={"cross": [0, 1.6]})
    with pytest.raises(bj.InputError, match="at t = 2 s the edge of this trap"):
        bj.trap_properties(gas, [0, 2], ramp=ramp)
    with pytest.warns(bj.AccuracyWarning, match="depth that is drawn"):
        bj.plot_trap(gas)


def test_blue_light_that_is_said_to_attract_is_doubted():
    with pytest.warns(bj.AccuracyWarning, match="sign of polarizability_au"):
        gas_in(beam(1, 40, X).replace(wavelength_nm=532, polarizability_au=250))


@pytest.mark.parametrize(("power_w", "direction"), [(0.22, heading(90, 2)), (0.18, heading(30, 40))])
def test_nothing_beyond_the_pass_of_a_falling_arm_counts(power_w, direction):
    """The first pass lies above the depth. The second belongs to a trap that barely holds."""
    shape = frozen(gas_in(beam(power_w, 60, X), beam(power_w, 60, direction)))
    assert np.abs(shape.log_volume_ratio[:14]).max() < 0.08


def test_a_weak_beam_across_a_strong_one_opens_no_exit():
    strong = beam(10, 104, X)
    alone, both = (bj.trap_properties(gas_in(strong, *weak)) for weak in ([], [beam(0.012, (28, 11), heading(78))]))
    assert both.lowest_pass_nk > alone.lowest_pass_nk
