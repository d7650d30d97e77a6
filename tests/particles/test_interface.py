import csv
import json

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.cli.app import main
from bec_jumps.errors import noting_warnings

GAS = bj.Gas(atoms=1e5, species="Rb87", trap_hz=100, temperature_nk=400, scattering_length_nm=8)
RAMP = bj.Ramp([0, 1], depth_nk=[2400, 600], interpolation="exponential")
TIMES = [0, 0.05, 0.1]
SETTINGS = """
[gas]
atoms = 1e5
species = "Rb87"
trap_hz = 100
temperature_nk = 400
scattering_length_nm = 8
[rates]
cloud = "kinetic"
[ramp]
times_s = [0, 1]
depth_nk = [2400, 600]
interpolation = "exponential"
[run]
duration_s = 1.5
points = 16
solvers = ["particles"]
spread = false
particles = 5000
seed = 1
"""


def test_the_seed_alone_decides_and_the_result_is_stored(tmp_path):
    first = bj.run_particles(GAS, TIMES, ramp=RAMP, n_jobs=1)
    bj.save(first, tmp_path / "particles.nc")
    again = bj.run_particles(GAS, TIMES, ramp=RAMP, seed=first.seed, n_jobs=2)
    assert bj.load(tmp_path / "particles.nc").identical(again)
    assert not bj.run_particles(GAS, TIMES, ramp=RAMP, seed=first.seed + 1).equals(first)


def test_it_stops_where_the_gas_turns_degenerate():
    with pytest.warns(bj.AccuracyWarning, match="degenerate .* so the particles stop"):
        flown = bj.run_particles(GAS, np.linspace(0, 1.5, 76), ramp=RAMP, particles=5000, seed=1)
    assert flown.time[-1] < 1.4 and 0.85 < flown.phase_space_density[-1] <= 1 and "degenerate" in flown.stop_reason


def test_it_stops_when_the_trap_is_empty():
    with pytest.warns(bj.AccuracyWarning, match="all but empty"):
        flown = bj.run_particles(GAS.replace(lifetime_s=0.006), TIMES, particles=1000, seed=1)
    assert flown.time.values.tolist() == [0, 0.05]


def test_a_late_start_is_warned_of():
    with pytest.warns(bj.AccuracyWarning, match="is skipped"):
        bj.run_particles(GAS, [0.1, 0.101], ramp=RAMP, seed=1)


def test_too_few_particles_for_a_dense_gas_are_warned_of():
    with pytest.warns(bj.AccuracyWarning, match="raise particles to"):
        bj.run_particles(GAS.replace(scattering_length_nm=50), [0, 0.001], particles=1000, seed=1)


@pytest.mark.parametrize(
    ("gas", "options", "message"),
    [
        (GAS.replace(temperature_nk=150), {}, "at the start the gas is degenerate"),
        (GAS.replace(atoms_noise=0.1), {}, "classical particles would ignore atoms_noise"),
        (GAS, {"ramp": bj.Ramp([0, 1], temperature_nk=[1000, 500])}, "finds its own temperature"),
        (GAS, {"particles": 10}, "particles"),
        (GAS, {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_refusals(gas, options, message):
    with pytest.raises(bj.InputError, match=message):
        bj.run_particles(gas, TIMES, **options)


def test_compare_gives_the_largest_gaps():
    flown = bj.run_particles(GAS, TIMES, ramp=RAMP, seed=1)
    with noting_warnings():
        solved = bj.solve_kinetics(GAS, TIMES, ramp=RAMP, spread=False)
        other = bj.solve_kinetics(GAS, TIMES, spread=False)
    assert bj.compare(flown, solved).distance < 0.02
    skewed = solved.assign(atoms=flown.atoms * [1, 1.1, 0.95], temperature_nk=flown.temperature_nk * [1, 1.1, 0.8])
    found = bj.compare(skewed, flown)
    assert (found.atoms_gap, found.temperature_gap, found.worst_time_s) == pytest.approx((0.1, -0.2, 0.1))
    assert "+10.0% in N" in repr(found) and not found.is_test
    for wrong, message in ((other, "different gases or ramps"), (flown, "solve_kinetics"), (solved.tail(2), "times")):
        with pytest.raises(bj.InputError, match=message):
            bj.compare(flown, wrong)


def test_the_command_reports_the_gaps(tmp_path, capsys):
    (tmp_path / "gas.toml").write_text(SETTINGS, encoding="utf-8")
    out = tmp_path / "out"
    assert main(["run", str(tmp_path / "gas.toml"), "--out", str(out)]) == 0
    printed = capsys.readouterr()
    assert "kinetics against particles" in printed.out and "could not be drawn" not in printed.err
    flown, summary = bj.load(out / "particles.nc"), json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert (flown.particles, flown.seed) == (5000, 1) and summary["solvers"] == ["kinetics", "particles"]
    assert summary["comparisons"][0]["atoms_gap"] == bj.compare(flown, bj.load(out / "kinetics.nc")).atoms_gap
    with open(out / "moments.csv", encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    assert float(rows[1]["particles_atoms"]) == pytest.approx(flown.atoms.values[1]) and len(rows) > flown.time.size
