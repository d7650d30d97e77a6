"""python -m analysis.particles [particles] [model]

`particles` writes particles.csv. `model` reads that, and writes model.csv with the kinetic
cloud's results and errors at the end of each ramp.
"""

import csv
import math
from pathlib import Path

import numpy as np

import bec_jumps as bj
from bec_jumps.errors import noting_warnings
from bec_jumps.tables.writer import write_csv

from ..selection import selected
from .cases import CASES

FOLDER = Path(__file__).parent
THINNING = 30  # fewer atoms with a larger cross-section collide as often, and are classical


def thinned(gas):
    return gas.replace(
        atoms=round(gas.atoms / THINNING), scattering_length_nm=gas.scattering_length_nm * math.sqrt(THINNING)
    )


def particles():
    columns = {}
    for name, (gas, ramp) in CASES.items():
        times = np.linspace(0, ramp.times_s[-1], 5)
        flown = bj.run_particles(thinned(gas), times, ramp=ramp, particles=40_000, seed=0)
        factors = {"atoms": THINNING, "temperature_nk": 1, "atoms_above_depth": THINNING}
        result = {key: [float(f"{factor * x:.5g}") for x in flown[key].values] for key, factor in factors.items()}
        print(name, result, flush=True)
        for key, values in {"case": [name] * times.size, "time_s": times, **result}.items():
            columns.setdefault(key, []).extend(values)
        write_csv(FOLDER / "particles.csv", columns)


def model():
    with open(FOLDER / "particles.csv", encoding="utf-8") as table:
        ends = {row["case"]: row for row in csv.DictReader(table)}
    rows = []
    for name, flown in ends.items():
        gas, ramp = CASES[name]
        with noting_warnings():
            growth = bj.solve_kinetics(
                thinned(gas), np.linspace(0, ramp.times_s[-1], 41), ramp=ramp, hartree_fock=False, spread=False
            )
        end, trap = growth.isel(time=-1), bj.trap_properties(gas, growth.time, ramp=ramp)
        atoms, above = THINNING * end.atoms.item(), THINNING * end.atoms_above_depth.item()
        values = {
            "atoms": atoms,
            "temperature_nk": end.temperature_nk.item(),
            "atoms_error": atoms / float(flown["atoms"]) - 1,
            "temperature_error": end.temperature_nk.item() / float(flown["temperature_nk"]) - 1,
            "all_atoms_error": (atoms + above) / (float(flown["atoms"]) + float(flown["atoms_above_depth"])) - 1,
            "most_above_depth": (growth.atoms_above_depth / growth.atoms).max().item(),
            "most_far_end": ((trap.depth_nk - trap.lowest_pass_nk) / growth.temperature_nk).max().item(),
        }
        rows.append({"case": name} | {key: float(f"{value:.4g}") for key, value in values.items()})
        print(*rows[-1].values(), flush=True)
    write_csv(FOLDER / "model.csv", {key: [row[key] for row in rows] for key in rows[0]})


for part in selected(particles, model):
    part()
