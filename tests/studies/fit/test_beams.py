"""Fits of a trap's parameters. The trap is the true one, and the gas a closed form in its depth and frequency."""

import json

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.cli.app import main
from bec_jumps.kinetic.noise.curves import Solution
from bec_jumps.studies.fit import least_squares, scoring
from bec_jumps.studies.models.kinetic import KineticModel
from bec_jumps.studies.validity.report import Validity

BEAM = bj.Beam(power_w=0.8, waist_um=60, wavelength_nm=1064, direction=(1, 0, 0))
TRAP = bj.OpticalTrap({"ODT 1": BEAM, "H/V, 2": BEAM.replace(direction=(0, 1, 0))})
GAS = bj.Gas(atoms=1e6, species="Rb87", trap=TRAP, temperature_nk=3000, scattering_length_nm=5.3)
RAMP = bj.Ramp([0, 1], power_w=dict.fromkeys(TRAP.beams, (0.8, 0.123)))
TIMES = np.repeat([0.2, 0.6, 0.9, 1], 4)


def solution(model, times, spread):
    """T follows the depth, and N the mean frequency."""
    trap = bj.trap_properties(model.gas, np.unique(TIMES), ramp=model.ramp)
    atoms = np.interp(times, trap.time, model.gas.atoms * np.cbrt(trap.trap_hz.values.prod(axis=1)) / 300)
    mean = np.transpose([0 * atoms + 1, atoms, np.interp(times, trap.time, trap.depth_nk / 10)])
    return Solution(mean, np.tile(np.diag([1, 1, 1e-6]), (len(times), 1, 1)) if spread else None)


@pytest.fixture(autouse=True)
def closed_form(monkeypatch):
    monkeypatch.setattr(KineticModel, "solution", solution)
    monkeypatch.setattr(KineticModel, "growth", lambda *_, **__: None)
    monkeypatch.setattr(KineticModel, "validity", lambda *_, **__: Validity(()))


def shots(gas):
    table, rng = {"time": TIMES}, np.random.default_rng(1)
    mean = solution(KineticModel(gas, "kinetic", (), False, RAMP), TIMES, False).mean
    for name, values in zip(("atoms", "temperature_nk"), mean.T[1:], strict=True):
        table |= {name: values * (1 + 0.01 * rng.normal(size=TIMES.size)), f"{name}_error": 0.01 * values}
    return table


@pytest.mark.parametrize(
    ("name", "truth", "error"),
    [("ODT 1.focus_z_um", -8, 1.5), ("ODT 1.focus_z_um", 8, 0.5), ("ODT 1.power_w.scale", 1.1, 0.01)],
)
def test_a_focus_from_zero_and_the_factor_on_one_power(name, truth, error):
    gas = GAS.replace(**{"ODT 1.waist_um": 40})
    found = bj.fit(gas, shots(gas.replace(**{name: truth})), vary=name, ramp=RAMP, n_jobs=1)
    assert found.converged and abs(found.values[name] - truth) < 3 * found.errors[name] < 3 * error
    assert found.gas == gas.replace(**found.values) and found.ramp == RAMP
    # With errors of 1 %, 1/σ² = Σ (∂ ln y/∂x)²/0.01².
    tables = [shots(gas.replace(**{name: found.values[name] + step})) for step in (-error / 10, error / 10)]
    slopes = [np.log(tables[1][key] / tables[0][key]) / (error / 5) for key in ("atoms", "temperature_nk")]
    assert found.errors[name] == pytest.approx(0.01 / np.linalg.norm(slopes), rel=0.1)


def test_a_descent_that_stalls_near_zero_does_not_decide_the_side(monkeypatch):
    """The first descent is made to stall on the right side, and the second to do better on the wrong one."""
    gas, name = GAS.replace(**{"ODT 1.waist_um": 55}), "ODT 1.focus_z_um"
    descended, stalled = least_squares.LeastSquares._descended, [np.array([-0.3]), np.array([0.03])]
    monkeypatch.setattr(least_squares.LeastSquares, "_misses", lambda *_: False)
    monkeypatch.setattr(
        least_squares.LeastSquares, "_descended", lambda own, start: stalled.pop() if stalled else descended(own, start)
    )
    found = bj.fit(gas, shots(gas.replace(**{name: 8})), vary=name, ramp=RAMP, n_jobs=1)
    assert found.values[name] == pytest.approx(8, abs=1)


def test_equal_beams_do_not_tell_which_lies_higher():
    with pytest.warns(bj.AccuracyWarning, match="on which side it lies"):
        found = bj.fit(
            GAS, shots(GAS.replace(**{"ODT 1.focus_z_um": -8})), vary="ODT 1.focus_z_um", ramp=RAMP, n_jobs=1
        )
    assert abs(found.values["ODT 1.focus_z_um"]) == pytest.approx(8, abs=0.5)


@pytest.mark.filterwarnings("ignore:.*cannot be told apart")
@pytest.mark.parametrize("guess", [66, 95])
def test_a_guess_that_drops_the_atoms_moves_to_where_the_trap_holds(guess):
    waists = {f"{beam}.waist_um": guess for beam in TRAP.beams}
    with pytest.raises(bj.InputError, match="do not hold"):
        shots(GAS.replace(**waists))
    found = bj.fit(GAS.replace(**waists), shots(GAS), vary=waists, ramp=RAMP, n_jobs=1)
    assert np.mean([*found.values.values()]) == pytest.approx(60, abs=1) and found.p_value > 0.01


def test_a_refusal_that_no_varied_value_cures_stays():
    wide = GAS.replace(**{f"{beam}.waist_um": 70 for beam in TRAP.beams})
    with pytest.raises(bj.InputError, match="keep power_w above"):
        bj.fit(wide, shots(GAS), vary="atoms", ramp=RAMP, n_jobs=1)
    with pytest.raises(bj.InputError, match="no factor changes"):
        bj.fit(GAS, shots(GAS), vary="ODT 1.focus_z_um.scale", ramp=RAMP, n_jobs=1)


def interrupt(*_):
    raise KeyboardInterrupt


def test_an_interrupt_holds_the_best_so_far(monkeypatch):
    monkeypatch.setattr(scoring.FisherScoring, "most_likely", interrupt)
    with pytest.raises(bj.Interrupted) as raised:
        bj.fit(GAS.replace(atoms=3e6), shots(GAS), vary="atoms", ramp=RAMP, n_jobs=1)
    best = raised.value.result
    assert best.gas.atoms == pytest.approx(best.values["atoms"]) == pytest.approx(1e6, rel=0.01)
    assert not best.converged and "NOT CONVERGED" in str(best)


def test_the_command_takes_any_names_and_keeps_the_best_on_disk(tmp_path, monkeypatch):
    table = shots(GAS)
    monkeypatch.chdir(tmp_path)
    np.savetxt("shots.csv", np.transpose([*table.values()]), delimiter=",", header="t (s),N,dN,T (nK),dT", comments="")
    beams = "".join(
        f'[trap.beams."{name}"]\nwaist_um = {waist}\nwavelength_nm = 1064\ndirection = {list(beam.direction)}\n'
        for (name, beam), waist in zip(TRAP.beams.items(), (50, 52), strict=True)
    )
    (tmp_path / "lab.toml").write_text(
        f'[gas]\natoms = 1e6\nspecies = "Rb87"\ntemperature_nk = 3000\nscattering_length_nm = 5.3\n{beams}[run]\n'
        'n_jobs = 1\n[ramp]\ntimes_s = [0, 1]\npower_w."ODT 1" = [0.8, 0.123]\npower_w."H/V, 2" = [0.8, 0.123]\n'
    )
    on_disk = []

    def killed(*_):
        on_disk.append(json.loads((tmp_path / "results/fit.json").read_text()))
        raise KeyboardInterrupt

    monkeypatch.setattr(scoring.FisherScoring, "most_likely", killed)
    assert main(["fit", "lab.toml", "shots.csv", "--vary=ODT 1.waist_um H/V, 2.waist_um"]) == 130
    assert on_disk[0]["values"] == pytest.approx({"ODT 1.waist_um": 60, "H/V, 2.waist_um": 60}, abs=4)
    assert not on_disk[0]["converged"] and json.loads((tmp_path / "results/fit.json").read_text()) == on_disk[0]
