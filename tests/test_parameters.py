"""One name means one number everywhere, and no model ignores it."""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, optimize

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from bec_jumps.gas import whole_name
from bec_jumps.schedule import as_run, values_at
from tests.optical.traps import X, Y, beam, crossed, gas_in

LOSSY = {"lifetime_s": 9, "three_body_cm6_per_s": 1e-29, "atoms_noise": 0.1, "temperature_noise": 0.1}
LOSSY |= {"heating_nk_per_s": 4}
HARMONIC = bj.Gas(
    atoms=2000, mass_u=87, trap_hz=(40, 50, 120), temperature_nk=50, scattering_length_nm=5, gamma_per_s=30, **LOSSY
)
OPTICAL = gas_in(beam(1, (60, 50), X, (3, 2, 1)), beam(1, 70, Y, (-1, 5, 2))).replace(gamma_per_s=30, **LOSSY)
FACTORS = st.floats(0.8, 1.25)


def names(gas):
    return sorted([*gas.parameter_kinds(), *(f"{name}.scale" for name in gas.rampable())])


def vector_of(name):
    """What a name shares with the other names of the same vector."""
    return name if name.endswith(".scale") else whole_name(name)


@pytest.mark.parametrize("gas", [HARMONIC, OPTICAL], ids=["harmonic", "optical"])
@settings(max_examples=3)
@given(factor=FACTORS.filter(lambda factor: factor != 1))
def test_every_name_replaces_its_own_number_and_no_other(gas, factor):
    before = {name: gas.parameter(name) for name in names(gas)}
    for name, old in before.items():
        new = round(factor * old) if name == "atoms" else factor * old
        changed = gas.replace(**{name: new})
        assert changed.parameter(name) == pytest.approx(new, rel=1e-12, abs=0), name
        moved = [other for other in before if other != name and changed.parameter(other) != before[other]]
        assert {vector_of(other) for other in moved} <= {vector_of(name)}, name
        assert bj.Gas(**changed.to_dict()) == changed


@given(st.data())
def test_a_column_of_a_ramp_is_the_gas_s_parameter_at_each_moment(data):
    gas = data.draw(st.sampled_from([HARMONIC, OPTICAL]))
    name = data.draw(st.sampled_from(sorted(gas.rampable().keys() & gas.parameter_kinds().keys())))
    start, end = (gas.parameter(name) * data.draw(FACTORS) for _ in range(2))
    share, ramp = data.draw(st.floats(0, 1)), bj.Ramp([0, 1], columns={name: [start, end]})
    expected = gas.replace(**{name: start + share * (end - start)})
    # A model sees the ramp with its vectors made whole.
    for moment in (ramp.gas_at(gas, share), as_run(gas, ramp)[1].gas_at(gas, share)):
        found = [moment.parameter(each) for each in names(gas)]
        assert found == pytest.approx([expected.parameter(each) for each in names(gas)], rel=1e-12, abs=0)


@given(st.data())
def test_a_scale_multiplies_its_own_column_or_else_the_gas_s_value(data):
    gas = data.draw(st.sampled_from([HARMONIC, OPTICAL]))
    choices = st.sampled_from(sorted(gas.rampable().keys() & gas.parameter_kinds().keys()))
    scaled, ramped, factor = data.draw(choices), data.draw(choices), data.draw(FACTORS)
    ramped = data.draw(st.sampled_from([ramped, scaled]))
    ramp = bj.Ramp([0, 1], columns={ramped: gas.parameter(ramped) * np.array([0.9, 1.1])})
    felt, followed = as_run(gas.replace(**{f"{scaled}.scale": factor}), ramp)
    assert felt.scales is None
    for name in (name for name in gas.rampable() if name == scaled or vector_of(name) != vector_of(scaled)):
        plain = values_at(gas, ramp, name, [0, 0.3, 1]) * (factor if name == scaled else 1)
        assert values_at(felt, followed, name, [0, 0.3, 1]) == pytest.approx(plain, rel=1e-12, abs=0, nan_ok=True)


def test_a_scale_in_a_settings_file_acts_as_the_ramp_that_it_makes(tmp_path):
    (tmp_path / "gas.toml").write_text(
        '[gas]\natoms = 3000\nspecies = "Rb87"\ntrap_hz = 60\ntemperature_nk = 60\nscattering_length_nm = 5\n'
        '[rates]\ncloud = "kinetic"\n[ramp]\ntimes_s = [0, 0.1]\ndepth_nk = [400, 300]\n[scale]\ndepth_nk = 0.5\n'
    )
    read = read_settings(tmp_path / "gas.toml")
    assert read_settings(tmp_path / "gas.toml", ("depth_nk.scale=0.25",)).gas.parameter("depth_nk.scale") == 0.25
    scaled = bj.solve_kinetics(read.gas, [0, 0.1], ramp=read.ramp, spread=False)
    ramp = bj.Ramp([0, 0.1], depth_nk=[200, 150])
    assert scaled.identical(bj.solve_kinetics(read.gas.replace(scales=None), [0, 0.1], ramp=ramp, spread=False))


def mean_frequency(waist_um=60, focus_x_um=0, gravity=9.80665):
    """Of `crossed(1)` with these values in its first beam, up to a factor. All is in nK and µm."""

    def light(waist, s, radius_squared):
        squared = waist**2 * (1 + (1.064 * s / (np.pi * waist**2)) ** 2)
        return 27_340.3 * 60**2 / squared * np.exp(-2 * radius_squared / squared)

    def potential(r):
        x, y, z = r
        return (
            102.505 / 9.80665 * gravity * z - light(waist_um, x - focus_x_um, y**2 + z**2) - light(60, y, x**2 + z**2)
        )

    bottom = optimize.minimize(
        potential, np.zeros(3), method="Nelder-Mead", options={"initial_simplex": np.tri(4, 3, -1)}
    ).x
    curvatures = [potential(bottom + h) - 2 * potential(bottom) + potential(bottom - h) for h in 0.01 * np.eye(3)]
    return np.prod(curvatures) ** (1 / 6)


@pytest.mark.parametrize(
    ("name", "values", "end"),
    [
        ("main.waist_um", [60, 75], {"waist_um": 75}),
        ("main.focus_x_um", [0, 8000], {"focus_x_um": 8000}),
        ("gravity_m_per_s2", [9.80665, 75], {"gravity": 75}),
    ],
)
def test_a_slow_change_of_the_trap_keeps_t_over_its_frequency(name, values, end):
    gas, ramp = crossed(1).replace(atoms=1000, temperature_nk=200), bj.Ramp([0, 1], columns={name: values})
    result = bj.solve_kinetics(gas, [0, 1], ramp=ramp, hartree_fock=False, spread=False)
    cooling = 1 - mean_frequency(**end) / mean_frequency()
    assert cooling > 0.08 and 1 - float(result.temperature_nk[1]) / 200 == pytest.approx(cooling, rel=0.05)


THERMAL_GAS = bj.Gas(atoms=1e6, species="Rb87", trap_hz=100, temperature_nk=3000, scattering_length_nm=5)


def test_a_ramped_three_body_loss_takes_its_integral():
    # dN/dt = −3! K3 ⟨n²⟩ N, and ⟨n²⟩ = n(0)²/3^(3/2) in a Gaussian cloud.
    variance_cm2 = 1e4 * constants.k * 3e-6 / (THERMAL_GAS.mass_kg * (200 * np.pi) ** 2)
    per_k3 = 6 * 1e6**3 / (2 * np.pi * variance_cm2) ** 3 / 3**1.5
    ramp = bj.Ramp([0, 1], columns={"three_body_cm6_per_s": [0, 2e-27]})
    result = bj.solve_kinetics(THERMAL_GAS, [0, 0.5, 1], ramp=ramp, hartree_fock=False, spread=False)
    assert -np.diff(result["atoms"]) == pytest.approx(per_k3 * 1e-27 * np.array([0.25, 0.75]), rel=0.02)


def test_a_three_body_loss_that_stays_while_the_scattering_length_moves_is_warned_of():
    gas = THERMAL_GAS.replace(species="K39", three_body_cm6_per_s=1e-29)
    ramp = bj.Ramp([0, 0.01], scattering_length_nm=["100 a0", "1000 a0"])
    with pytest.warns(bj.AccuracyWarning, match="5.29 and 52.9 nm while three_body_cm6_per_s stays fixed"):
        bj.solve_kinetics(gas, [0, 0.01], ramp=ramp, spread=False)
    bj.solve_kinetics(gas, [0, 0.01], ramp=ramp.replace(three_body_cm6_per_s=[1e-29, 1e-25]), spread=False)


SMALL = bj.Gas(atoms=150, mass_u=87, trap_hz=60, temperature_nk=12, scattering_length_nm=20)
TIMES = [0, 0.05]
# Each model, the gas that it starts from, and what it makes of a gas and a ramp.
MODELS = {
    "thermal": (
        SMALL.replace(atoms=12, temperature_nk=4, gamma_per_s=100),
        lambda gas, ramp: bj.collision_rates(gas, ramp=ramp, processes=["single"], ramp_tolerance=0.1).stored,
    ),
    "kinetic": (
        SMALL,
        lambda gas, ramp: bj.solve_kinetics(gas, TIMES, ramp=ramp, resolution=0.5, spread=False).occupation.values,
    ),
    "collisions": (
        SMALL,
        lambda gas, ramp: bj.run_collisions(gas, TIMES, ramp=ramp, ntraj=40, seed=1, n_jobs=1).probability.values,
    ),
}
STRONG = {
    "gamma_per_s": 300, "lifetime_s": 0.3, "three_body_cm6_per_s": 1e-25, "atoms_noise": 0.05,
    "temperature_noise": 0.1, "depth_nk": 80, "heating_nk_per_s": 50,
}  # fmt: skip


def outcome(model, name, gas, ramp=None):
    """The model's numbers, or None if it says that it has no use for the name."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            numbers = MODELS[model][1](gas, ramp)
        except bj.InputError as refusal:
            assert name in str(refusal) or whole_name(name) in str(refusal)
            return None
    return None if any(f"does not use {name}" in str(warning.message) for warning in warned) else numbers


@pytest.mark.parametrize("model", MODELS)
def test_each_parameter_acts_or_is_refused(model):
    gas, ignored = MODELS[model][0], []
    plain = outcome(model, "", gas)
    assert plain is not None
    for name in gas.parameter_kinds():
        value = STRONG.get(name) or round(1.25 * gas.parameter(name))
        if np.array_equal(outcome(model, name, gas.replace(**{name: value})), plain):
            ignored.append(name)
    for name in gas.rampable():
        first = STRONG.get(name) or gas.parameter(name)
        held, moved = (bj.Ramp(TIMES, columns={name: [first, factor * first]}) for factor in (1, 0.4))
        steady = outcome(model, name, gas, held)
        for other, ramp in ((gas, moved), (gas.replace(**{f"{name}.scale": 0.4}), held)):
            if (found := outcome(model, name, other, ramp)) is not None and np.array_equal(found, steady):
                ignored.append(f"ramp or scale of {name}")
    # Every collision is simulated to be set beside a thermal cloud of the same gas, Γ and all.
    assert ignored == (["gamma_per_s"] if model == "collisions" else [])


def test_the_kinetic_cloud_says_that_it_has_no_use_for_a_line_width():
    with pytest.warns(bj.BecJumpsWarning, match="kinetic cloud .* does not use gamma_per_s"):
        bj.solve_kinetics(THERMAL_GAS.replace(gamma_per_s=34), [0], spread=False)
    bj.solve_kinetics(THERMAL_GAS.replace(gamma_per_s="auto"), [0], spread=False)


def test_each_parameter_of_the_beams_acts_on_the_kinetic_cloud_and_is_refused_elsewhere():
    gas = gas_in(*OPTICAL.trap.beams.values()).replace(atoms=1000, temperature_nk=5000)

    def density(gas):
        return bj.solve_kinetics(gas, [0], spread=False).thermal_density_per_cm3.item()

    own = [name for name in gas.trap.parameter_kinds() if not name.startswith("cross.")]
    found = [density(gas.replace(**{name: 1.2 * gas.parameter(name)})) for name in own]
    assert len({density(gas), *found}) == len(own) + 1
    for model in ("thermal", "collisions"):
        with pytest.raises(bj.InputError, match="would take the optical trap as harmonic"):
            MODELS[model][1](gas.replace(gamma_per_s=30), None)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: OPTICAL.replace(**{"main.wiast_um": 3}), "did you mean waist_um"),
        (lambda: HARMONIC.replace(gravity_m_per_s2=3), "no parameter gravity_m_per_s2"),
        (lambda: HARMONIC.replace(**{"atoms.scale": 2}), "atoms cannot be ramped here, and has no scale"),
        (lambda: HARMONIC.replace(**{"trap_hz.scale": 0}), "trap_hz.scale must be positive"),
        (lambda: as_run(SMALL.replace(**{"lifetime_s.scale": 2}), None), "lifetime_s, which is not given"),
        (lambda: bj.Ramp([0, 1], columns={"main.wavelength_nm": [1064, 1070]}), "cannot change during a run"),
        (lambda: bj.Ramp([0, 1], columns={"main.power_w.scale": [1, 2]}), "give it to the gas"),
        (lambda: bj.Ramp([0, 1], columns={"main.waist_um": [60, -1]}), "main.waist_um must be positive"),
        (lambda: bj.Ramp([0, 1], trap_hz=[1, 2], columns={"trap_z_hz": [1, 2]}), "both trap_hz and trap_z_hz"),
    ],
)
def test_bad_names_and_values_are_named(make, cause):
    with pytest.raises(bj.InputError, match=cause):
        make()


DECLARATION = '    bake_s: Parameter = Parameter(units.TIME, "bake", default=None, ramped_by=(KINETIC,))\n'
USES = """
from pathlib import Path
import pytest
import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from bec_jumps.studies.models.names import swept_kinds

Path("gas.toml").write_text('[gas]\\natoms=9\\nmass_u=87\\ntrap_hz=50\\ntemperature_nk=3\\nscattering_length_nm=5')
keys = "gas.bake_s=2 min", "rates.cloud=kinetic", "ramp.times_s=[0, 1]", "ramp.bake_s=[0.1, 0.3]"
read = read_settings(Path("gas.toml"), keys)
gas = read.gas
assert gas.bake_s == 120 and "bake" in str(gas) and gas.replace(bake_s="3 ms").parameter("bake_s") == 0.003
assert read.ramp == bj.Ramp([0, 1], columns={"bake_s": [0.1, 0.3]}) and read.ramp.gas_at(gas, 1).bake_s == 0.3
bj.write_ramp(read.ramp, "ramp.csv")
assert bj.read_ramp("ramp.csv") == read.ramp
assert {"bake_s", "bake_s.scale"} <= swept_kinds(gas).keys()
with pytest.raises(bj.InputError, match="bake_s must be positive"):
    gas.replace(bake_s=-1)
with pytest.raises(bj.InputError, match="a thermal cloud would ignore bake_s"):
    bj.collision_rates(gas.replace(gamma_per_s=30))
"""


def test_a_new_parameter_takes_one_declaration(tmp_path):
    package = shutil.copytree(
        Path(bj.__file__).parent, tmp_path / "bec_jumps", ignore=shutil.ignore_patterns("*.nb[ci]")
    )
    before, field, after = (package / "gas.py").read_text(encoding="utf-8").partition("    atoms_noise: Parameter")
    (package / "gas.py").write_text(before + DECLARATION + field + after, encoding="utf-8")
    ran = subprocess.run(
        [sys.executable, "-c", USES], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True
    )
    assert ran.returncode == 0, ran.stderr.decode()
