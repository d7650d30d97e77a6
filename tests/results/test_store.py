import datetime
import errno
import os

import h5py
import numpy as np
import pytest
import qutip
import xarray as xr

import bec_jumps as bj
from tests.models import SMALL_GAS, random_rates

RATES = random_rates(1, 8)
RESULTS = {
    "trajectories": lambda: bj.run_trajectories(RATES, [0, 1], ntraj=9, seed=2**100, keep_trajectories=True),
    "distribution as start": lambda: bj.solve_rate_equation(
        bj.collision_rates(SMALL_GAS), [0, 1], initial="equilibrium"
    ),
    "states": lambda: bj.solve_lindblad(RATES, [0, 1], initial=qutip.coherent(9, 1j), keep_states=True),
    "steady": lambda: bj.steady_state(RATES),
    "record": lambda: bj.jump_record(RATES, [0, 5], seed=1),
    "empty record": lambda: bj.jump_record(RATES, [0], seed=1),
    "noise": lambda: bj.equilibrium_noise(RATES),
    "cloud": lambda: bj.thermal_cloud(SMALL_GAS),
    "crossings": lambda: bj.first_passage(RATES, 5).sample(5, seed=1),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_round_trip(kind, tmp_path):
    result = RESULTS[kind]()
    bj.save(result, tmp_path / "résultat 1.nc")
    xr.testing.assert_identical(bj.load(str(tmp_path / "résultat 1.nc")), result)
    assert all("units" in variable.attrs for variable in getattr(result, "data_vars", {"": result}).values())


@pytest.fixture
def stored(tmp_path):
    bj.save(RESULTS["trajectories"](), tmp_path / "a.nc")
    return tmp_path / "a.nc"


def test_truncated_foreign_and_newer_files(stored, tmp_path):
    other = tmp_path / "b.nc"
    for size in (9, 500, stored.stat().st_size - 1):
        other.write_bytes(stored.read_bytes()[:size])
        with pytest.raises(bj.InputError, match="truncated"):
            bj.load(other)
    for write in (
        lambda: other.write_text("n0,feed"),
        lambda: xr.Dataset({"x": 1}).to_netcdf(other, engine="h5netcdf"),
    ):
        write()
        with pytest.raises(bj.InputError, match="not a bec-jumps result"):
            bj.load(other)
    with h5py.File(stored, "r+") as file:
        file.attrs["format_version"] = np.int64(99)
    with pytest.raises(bj.InputError, match="upgrade"):
        bj.load(stored)


def test_a_full_disk_spoils_nothing(stored, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = stored.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*a\.nc"):
        bj.save(RESULTS["steady"](), stored)
    assert stored.read_bytes() == before and os.listdir(stored.parent) == ["a.nc"]


def test_any_plain_attribute_comes_back(tmp_path):
    notes = {"checked": True, "nothing": None, "lab": {"run": [1, 2]}, "day": datetime.date(2026, 1, 2), "empty": []}
    crossings = bj.first_passage(RATES, 5).sample(5, seed=2**100).assign_attrs(notes)
    for result in (crossings, crossings.to_dataset().assign_attrs(crossings.attrs)):
        bj.save(result, tmp_path / "a.nc")
        loaded = bj.load(tmp_path / "a.nc")
        assert loaded.identical(result) and loaded.checked is True and loaded.seed == 2**100
    with pytest.raises(bj.InputError, match="attribute colour"):
        bj.save(crossings.assign_attrs(colour=object()), tmp_path / "a.nc")
