import dataclasses
import json
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import ndimage

import bec_jumps as bj
from bec_jumps.optical.derivatives import derivatives
from bec_jumps.optical.geometry import well
from bec_jumps.optical.polarizability import default_polarizability_au
from tests.models import PAPER_GAS
from tests.optical.traps import X, Y, Z, beam, crossed, gas_in, heading


def properties(gas):
    at_start = bj.trap_properties(gas).isel(time=0)
    return [at_start.depth_nk.item(), *at_start.trap_hz.values, at_start.sag_um.item(), at_start.lowest_pass_nk.item()]


# The lowest passes are the least maxima of vertical lines, on a plain grid along a beam.
@pytest.mark.parametrize(
    ("beams", "waist_um", "power_w", "expected"),
    [
        (2, 60, 0.2, (3748.7, 118.75, 118.75, 160.54, 8.807, 3748.7)),
        (2, 60, 0.125, (749.4, 89.81, 89.81, 109.01, 15.398, 749.4)),
        (2, 60, 2, (98_981, 383.6, 383.6, 542.3, 0.844, 95_710)),
        (2, 60, 0.5, (18_625, 191.2, 191.2, 268.7, 3.396, 18_625)),
        (1, 25, 0.3, (42_903, 8.20, 855.5, 855.8, 0.339, 39_985)),
        (1, 25, 0.1, (11_935, 4.72, 491.7, 493.4, 1.020, 10_755)),
    ],
)
def test_reference_traps(beams, waist_um, power_w, expected):
    gas = gas_in(*(beam(power_w, waist_um, direction) for direction in (X, Y)[:beams]))
    assert properties(gas) == pytest.approx(expected, rel=1.5e-3)
    assert gas.trap_hz == tuple(properties(gas)[1:4])


def skewed(turn_deg=0):
    focus = 200 * np.array(heading(turn_deg)) + (0, 0, 8)
    return gas_in(beam(1, (90, 40), heading(turn_deg), focus), beam(0.6, (50, 60), heading(turn_deg + 65, 25)))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(-180, 180))
def test_turning_about_the_vertical_changes_nothing(turn_deg):
    assert properties(skewed(turn_deg)) == pytest.approx(properties(skewed()), rel=1e-6)


def test_the_derivatives_are_those_of_the_potential():
    potential = gas_in(beam(1, (6, 4), heading(20, 30), (5, 1, 2)), beam(1, 7, Z)).potential
    r, steps = np.array([9.0, 4, 5]), 1e-3 * np.eye(3)
    energy, gradient, hessian = derivatives(potential.field, tuple(r))

    def slope(at):
        return (potential.energy_nk(at + steps) - potential.energy_nk(at - steps)) / 2e-3

    assert energy == pytest.approx(potential.energy_nk(r), rel=1e-12)
    assert gradient == pytest.approx(slope(r), rel=1e-5)
    assert hessian == pytest.approx(np.array([slope(r + h) - slope(r - h) for h in steps]) / 2e-3, rel=1e-4)


@pytest.mark.parametrize(
    "beams",
    [
        (beam(0.2, 60, X), beam(0.3, 60, heading(70, 30))),
        (beam(0.5, 60, X), beam(0.2, 30, heading(40, 80))),
        (beam(0.15, 60, X), beam(0.1, 50, Y, (0, 0, 25))),
    ],
)
def test_the_depth_is_where_a_flood_spills(beams):
    potential = gas_in(*beams).potential
    trap, offsets = well(potential), np.linspace(-130, 130, 81)
    energy = potential.energy_nk(trap.bottom_um + np.stack(np.meshgrid(*[offsets] * 3), axis=-1)) - trap.bottom_nk
    for level, spills in ((0.98, False), (1.02, True)):
        pools = ndimage.label(energy < level * trap.depth_nk, np.ones((3, 3, 3)))[0]
        assert (pools[..., 0] == pools[40, 40, 40]).any() == spills


def test_axes_of_elliptical_and_vertical_beams():
    for direction, stiffest in ((X, 2), (Z, 1), ((0, 0, -2), 1)):
        hessian = well(gas_in(beam(9, (20, 10), direction), gravity=0).potential).hessian
        assert hessian.diagonal().argmax() == stiffest
        assert np.sort(hessian.diagonal())[1:] / hessian.max() == pytest.approx([0.25, 1])


def tilted(tilt, azimuth_deg, **options):
    """An elliptical beam, so many radians from the vertical, through a horizontal one."""
    direction = heading(azimuth_deg, 90 - np.degrees(tilt))
    return gas_in(beam(2, 60, X), beam(2, 60, direction).replace(waist_um=(40, 160), **options))


@pytest.mark.parametrize("azimuth_deg", [0, 40, 90])
def test_a_beam_with_a_waist_axis_tilts_continuously(azimuth_deg):
    tilts = np.concatenate([[0], np.geomspace(1e-12, 1e-2, 11), np.linspace(0.02, 0.3, 15)])
    gases = [tilted(tilt, azimuth_deg, waist_axis=X) for tilt in tilts]
    logs = np.log([(*gas.trap_hz, well(gas.potential).depth_nk) for gas in gases])
    assert (np.abs(np.diff(logs, axis=0)) <= np.diff(tilts)[:, None] + 1e-8).all()
    assert gases[0].trap_hz == pytest.approx(tilted(0, 0).trap_hz, rel=1e-12)


def test_a_slight_tilt_that_turns_the_ellipse_is_warned_of():
    with pytest.warns(bj.AccuracyWarning, match="nearly vertical.*give waist_axis"):
        turned = tilted(1e-6, 0)
    assert turned.trap_hz == pytest.approx(tilted(0, 0, waist_axis=Y).trap_hz, rel=1e-5)
    assert turned.trap_hz != pytest.approx(tilted(0, 0).trap_hz, rel=0.1)
    ramp = bj.Ramp([0, 1], columns={"cross.waist_vertical_um": [60, 160]})
    with pytest.warns(bj.AccuracyWarning, match="give waist_axis"):
        bj.trap_properties(gas_in(beam(2, 60, X), beam(2, 60, (1e-6, 0, 1))), ramp=ramp)
    assert tilted(1e-6, 90).trap_hz == pytest.approx(tilted(0, 0).trap_hz, rel=1e-5)


def test_without_gravity_the_depth_is_the_light_shift():
    depth, *_, sag, _ = properties(gas_in(beam(0.3, 25, X), gravity=0))
    intensity = 2 * 0.3 / (np.pi * 25e-6**2)
    assert depth == pytest.approx(687.3 * 1.648777e-41 * intensity / (2 * 8.854188e-12 * 299792458 * 1.380649e-32))
    assert sag == 0


@pytest.mark.parametrize(
    ("species", "at_1064", "at_1550"),
    [
        ("Li7", 276.7, 205.3),
        ("Na23", 234.5, 190.3),
        ("K39", 596.6, 381.1),
        ("Rb87", 688.0, 425.3),
        ("Cs133", 1168.3, 574.9),
    ],
)
def test_default_polarisabilities_are_those_of_arc(species, at_1064, at_1550):
    found = [default_polarizability_au(species, wavelength) for wavelength in (1064, 1550)]
    assert found == pytest.approx([at_1064, at_1550], rel=0.03)


def test_a_gas_in_beams_is_a_value():
    gas = skewed()
    copies = [
        pickle.loads(pickle.dumps(gas)),
        bj.Gas(**json.loads(json.dumps(gas.to_dict()))),
        dataclasses.replace(gas),
    ]
    assert {gas, *copies} == {gas} != {skewed(1)}
    assert "trap" not in PAPER_GAS.to_dict() and "1 W, 90 × 40 µm" in str(gas)
    assert gas.replace(trap=None, trap_hz=gas.trap_hz).trap_hz == gas.trap_hz
    assert PAPER_GAS.replace(trap=gas.trap).trap_hz == gas.trap_hz


def test_every_parameter_can_be_read_and_replaced():
    gas = skewed().replace(**{"main.polarizability_au": None})
    for name in gas.parameter_kinds().keys() - PAPER_GAS.parameter_kinds():
        value = 1.01 * gas.parameter(name) + 0.1
        changed = gas.replace(**{name: value})
        assert changed.parameter(name) == pytest.approx(value) and changed.trap_hz != gas.trap_hz
    assert gas.replace(**{"main.waist_um": "0.12 mm"}).trap.beams["main"].waist_um == pytest.approx((180, 80))


def test_properties_along_a_ramp():
    ramp = bj.Ramp([0, 2], power_w={"cross": [2, 0]})
    course = bj.trap_properties(crossed(2), [1, 2], ramp=ramp)
    assert tuple(course.trap_hz[0]) == ramp.gas_at(crossed(2), 1).trap_hz
    assert course.trap_hz[1].values == pytest.approx(gas_in(beam(2, 60, X)).trap_hz)
    harmonic = bj.trap_properties(PAPER_GAS.replace(trap_hz=(90, 20, 50)), 1, ramp=bj.Ramp([0, 2], depth_nk=[9, 5]))
    assert harmonic.trap_hz.values.tolist() == [[20, 50, 90]] and harmonic.depth_nk == 7
    assert harmonic.sag_um.item() == pytest.approx(99.36, rel=1e-4)


def test_a_spill_is_refused_with_its_time_and_the_least_power():
    # The largest force of a beam is 2U/(w√e), and its U is 27,340 nK for each watt. mg is 102.5 nK/µm.
    least_w = 102.505 * 60 * np.sqrt(np.e) / (4 * 27_340.3)
    with pytest.raises(bj.InputError, match="do not hold") as refusal:
        bj.trap_properties(crossed(1), [0, 2], ramp=bj.Ramp([0, 2], power_w={"main": [1, 0], "cross": [1, 0]}))
    time_s, *powers = map(float, re.findall(r"\d\.\d+", str(refusal.value)))
    assert [time_s, *powers] == pytest.approx([2 * (1 - least_w), least_w, least_w], rel=1e-3)


def along(**columns):
    return bj.trap_properties(crossed(1), ramp=bj.Ramp([0, 1], **columns))


def lit(wavelength_nm, **changes):
    return crossed(1).replace(**{"main.wavelength_nm": wavelength_nm, "main.polarizability_au": None}, **changes)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: crossed(0.05), "0.0927. W in main"), (lambda: crossed(0), "do not hold"),
        (lambda: gas_in(beam(1, 60, Z)), "do not hold"),
        (lambda: gas_in(beam(1, 60, X), beam(1, 60, Y, (0, 0, 200))), "main and cross miss each other by 200 µm"),
        (lambda: gas_in(beam(1, 30, X), beam(1, 30, X, (9000, 0, 0))), "two separate wells"),
        (lambda: gas_in(beam(1, 60, X), beam(1, 60, X, (0, 100, 0))), "two separate wells"),
        (lambda: lit(532), "'main'.*blue"), (lambda: lit(800), "give polarizability_au"),
        (lambda: lit(1064, mass_u=88), "needs polarizability_au"), (lambda: lit(1.064), "wavelength_nm"),
        (lambda: crossed(1).replace(**{"main.polarizability_au": -250}), "blue"),
        (lambda: beam(1, 60e-6, X), "waist_um"), (lambda: beam(1, (1, 2, 3), X), "waist_um"),
        (lambda: beam(-1, 60, X), "negative"), (lambda: beam(1, 60, (0, 0, 0)), "direction"),
        (lambda: beam(1, 60, (1, 0)), "three"), (lambda: bj.OpticalTrap([beam(1, 60, X)]), "names"),
        (lambda: gas_in(beam(1, 60, X), gravity=-9.8), "gravity"),
        (lambda: beam(1, 60, X).replace(waist_axis=(-2, 0, 0)), "waist_axis .* lies along the beam"),
        (lambda: bj.OpticalTrap({str(index): beam(1, 60, X) for index in range(17)}), "the limit is 16"),
        (lambda: crossed(1).replace(trap=beam(1, 60, X)), "OpticalTrap"),
        (lambda: crossed(1).replace(trap_hz=100), "only one"), (lambda: crossed(1).replace(trap=None), "missing"),
        (lambda: crossed(1).replace(**{"mian.power_w": 1}), "did you mean main.power_w"),
        (lambda: along(power_w={"mian": [1, 1]}), "did you mean main"),
        (lambda: along(depth_nk=[2, 1]), "set depth_nk"), (lambda: along(trap_hz=[2, 1]), "set trap_hz"),
        (lambda: bj.trap_properties(PAPER_GAS, ramp=bj.Ramp([0, 1], power_w={"main": [1, 1]})), "no beams"),
        (lambda: bj.plot_trap(PAPER_GAS), "no beams"),
    ],
)  # fmt: skip
def test_refusals(make, cause):
    with pytest.raises(bj.InputError, match=cause):
        make()


def test_the_plot_shows_the_barrier_of_that_moment():
    ramp = bj.Ramp([0, 1], power_w={"main": [1, 0.2], "cross": [1, 0.2]})
    vertical, arms, *_ = bj.plot_trap(crossed(1), 1, ramp=ramp, figure=Figure()).axes
    height, energy = vertical.lines[0].get_data()
    assert energy[height < 0].max() == pytest.approx(3.7487, rel=1e-3)
    assert [text.get_text() for text in arms.get_legend().texts] == ["main", "cross"]
