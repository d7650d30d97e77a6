import csv
from pathlib import Path

import numpy as np
import pytest

import bec_jumps as bj
from analysis import particles
from analysis.particles.cases import CASES
from bec_jumps.errors import noting_warnings
from bec_jumps.studies.validity.kinetic import kinetic_validity


def classical_run(name):
    gas, ramp = CASES[name]
    gas = gas.replace(atoms=round(gas.atoms / 30), scattering_length_nm=5.3 * 30**0.5)
    with noting_warnings():
        growth = bj.solve_kinetics(
            gas, np.linspace(0, ramp.times_s[-1], 5), ramp=ramp, hartree_fock=False, spread=False
        )
    return growth, kinetic_validity(growth, gas, ramp)


@pytest.mark.parametrize(("name", "far_end"), [("single", 0.7), ("inclined by 20°", 0)])
def test_ordinary_traps_follow_the_particles(name, far_end):
    with open(Path(particles.__file__).with_name("particles.csv"), encoding="utf-8") as table:
        flown = [row for row in csv.DictReader(table) if row["case"] == name]
    growth, report = classical_run(name)
    assert 30 * growth.atoms.values == pytest.approx([float(row["atoms"]) for row in flown], rel=0.04)
    assert growth.temperature_nk.values == pytest.approx([float(row["temperature_nk"]) for row in flown], rel=0.04)
    assert report["above_depth"].holds and report["far_end"].value == pytest.approx(far_end, abs=0.03)


def test_a_dimple_with_most_atoms_above_its_depth_fails():
    growth, report = classical_run("tight dimple")
    assert report["above_depth"].verdict == "fails"
    assert report["above_depth"].value == (growth.atoms_above_depth / growth.atoms).max()
