"""Fits of the kinetic equations themselves."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.cli.app import main
from bec_jumps.studies.fit.parameters import ParameterSpace, varied_names
from bec_jumps.studies.fit.result import _with_error
from bec_jumps.studies.models.choice import chosen_model
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, rubidium

TIMES = np.linspace(0, 2, 9)


def collided(gas, count, seed):
    pool, shot = (
        bj.run_collisions(gas, TIMES, ntraj=count, ramp=SMALL_CUT, seed=seed, keep_trajectories=True),
        np.arange(count),
    )
    n0, atoms = (pool[name].values[shot, shot % 9] for name in ("trajectories", "trajectory_atoms"))
    return {"time": TIMES[shot % 9], "n0": n0, "atoms": atoms}


def test_errors_hold_under_technical_noise():
    gas = SMALL_GAS.replace(atoms_noise=0.1)
    options = {"ramp": SMALL_CUT, "cloud": "kinetic", "hartree_fock": False, "use": "n0", "n_jobs": 1}
    found = bj.fit(gas, collided(gas, 45, 1), vary="scattering_length_nm", **options)
    error = found.errors["scattering_length_nm"]
    assert abs(found.values["scattering_length_nm"] - 5.7) < 2.5 * error and 0.2 < error < 0.4


def test_the_command_fits_and_overlays_a_sheet(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = (
        f"{time - 0.5},{atoms},10,{n0}" for time, n0, atoms in zip(*collided(SMALL_GAS, 36, 2).values(), strict=True)
    )
    (tmp_path / "shots.csv").write_text("\n".join(["t (s),N,dN,N0", *rows]))
    (tmp_path / "cut.toml").write_text(
        '[gas]\natoms = 7000\nspecies = "Rb87"\ntrap_hz = 60\ntemperature_nk = 49\nscattering_length_nm = 5.7\n'
        '[rates]\ncloud = "kinetic"\nhartree_fock = false\n[ramp]\ntimes_s = [0, 2]\ndepth_nk = [122.38, 122.38]\n'
        '[run]\nduration_s = 2\nn_jobs = 1\nsolvers = ["rate-equation"]\n'
    )
    flags = "--vary=atoms", "--use=n0,atoms", "--counting-error=2%", "--detection-limit=30", "--shots-from=0.5"
    assert main(["fit", "cut.toml", "shots.csv", *flags]) == 0
    of_model, of_fit = (line for line in capsys.readouterr().err.splitlines() if "warning" in line)
    assert "leaves out the mean field" in of_model and "(mean_field)" in of_fit
    found = json.loads((tmp_path / "results" / "fit.json").read_text())
    assert abs(found["values"]["atoms"] - 6000) < 3 * found["errors"]["atoms"] < 50
    assert (found["used"], found["relative_counting_error"], found["detection_limit"]) == (["n0", "atoms"], 0.02, 30)
    assert "atoms_residual" in (tmp_path / "results" / "residuals.csv").read_text()
    assert main(["run", "cut.toml", "--shots=shots.csv", "--shots-from=0.5", "--out=run"]) == 0


def test_failed_conditions_are_named_and_each_quantity_is_drawn():
    gas, times = rubidium(1e5, (900, 900, 3), 200, lifetime_s=5), np.linspace(0, 0.01, 8)
    growth, wobble = bj.solve_kinetics(gas, times, spread=False), 1 + 0.02 * np.tile([1, -1], 4)
    table = {"time": times}
    for name, values in (("n0", growth.n0_mean), ("atoms", growth.atoms), ("temperature_nk", growth.temperature_nk)):
        table |= {name: values.values * wobble, f"{name}_error": 0.02 * values.values}
    with pytest.warns(bj.AccuracyWarning, match="T/Tφ"):
        found = bj.fit(gas, table, vary="atoms", use=list(table)[1::2], cloud="kinetic", n_jobs=1)
    assert not found.validity.holds and "FAILS" in str(found) and found.to_dict()["failed_conditions"]
    for figure in (bj.plot_fit(found, Figure()), bj.plot_formation(growth, shots=table, figure=Figure())):
        assert sum(len(ax.containers) for ax in figure.axes) == 3  # the error bars


def test_a_tiny_value_shares_its_power_of_ten_with_its_error():
    assert _with_error(2.0071e-28, 4.12e-30) == "(2.007 ± 0.041)e-28"


def test_beams_and_depths_are_scaled():
    beam = bj.Beam(power_w=1, waist_um=(40, 90), wavelength_nm=1064, direction=(1, 0, 0))
    trap = bj.OpticalTrap({"main": beam, "cross": beam.replace(direction=(0, 1, 0))})
    gas = bj.Gas(atoms=1e5, species="Rb87", trap=trap, temperature_nk=900, scattering_length_nm=5.3)
    model = chosen_model(gas, "kinetic", ramp=bj.Ramp([0, 1], power_w={"main": [1, 0.5]}))
    moved = ParameterSpace.of(model, ["main.waist_um", "depth_scale"]).nearest_model(np.log([1.1, 2]))
    assert moved.gas.trap.beams["main"].waist_um == pytest.approx((44, 99))
    assert (moved.gas.parameter("cross.power_w"), *moved.ramp.columns["main.power_w"]) == pytest.approx((2, 2, 1))
    with pytest.raises(bj.InputError, match="the ramp sets"):
        varied_names(model, "main.power_w")
