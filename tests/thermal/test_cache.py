import os
from pathlib import Path

import pytest

import bec_jumps as bj
from bec_jumps.support.sources import code_digest
from bec_jumps.thermal import cache, coefficients
from tests.models import PAIR_GAS, far_from_thermal

pytestmark = far_from_thermal


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BEC_JUMPS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_second_call_computes_nothing(folder, monkeypatch):
    first = bj.collision_rates(PAIR_GAS)
    monkeypatch.delattr(coefficients, "discrete_coefficients")
    assert bj.collision_rates(PAIR_GAS) == first


def test_everything_that_determines_a_table_is_in_its_key(folder):
    changes = {
        "atoms": 31,
        "mass_u": 87,
        "trap_hz": 42,
        "temperature_nk": 3.0001,
        "scattering_length_nm": 5,
        "gamma_per_s": 401,
    }
    options = {"cloud": "grand-canonical", "processes": ["single"], "detailed_balance": True}
    tables = [bj.collision_rates(PAIR_GAS)]
    tables += [bj.collision_rates(PAIR_GAS.replace(**{name: value})) for name, value in changes.items()]
    tables += [bj.collision_rates(PAIR_GAS, **{name: value}) for name, value in options.items()]
    assert len(set(tables)) == len(tables)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:99] + b"\x55" + data[100:]]
)
def test_a_damaged_entry_is_replaced(folder, damage):
    first = bj.collision_rates(PAIR_GAS)
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert bj.collision_rates(PAIR_GAS) == first and entry.read_bytes() == whole


def test_a_cache_that_cannot_be_written_does_no_harm(folder):
    folder.write_text("a file where the folder should be")
    assert bj.collision_rates(PAIR_GAS).feed[0] > 0


def test_the_least_recently_used_entries_go_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_FILES", 2)
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    entries = []
    for atoms in (3, 4, 3, 5):
        bj.collision_rates(PAIR_GAS.replace(atoms=atoms))
        entries += {*folder.glob("*.bec-rates")} - {*entries}
        for entry in folder.iterdir():  # as if time had passed
            os.utime(entry, (entry.stat().st_mtime - 10,) * 2)
    assert {*folder.iterdir()} == {entries[0], entries[2], folder / "notes.txt"}


def test_the_code_is_in_the_key(folder, monkeypatch):
    bj.collision_rates(PAIR_GAS)
    read = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + (b"#" if path.name == "secant.py" else b""))
    monkeypatch.setattr(cache, "code_digest", code_digest.__wrapped__)
    bj.collision_rates(PAIR_GAS)
    assert len(list(folder.iterdir())) == 2
