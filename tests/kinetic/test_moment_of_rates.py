"""One moment of the kinetic cloud's rates keeps the warnings of the whole."""

import pytest

import bec_jumps as bj

GAS = bj.Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
CUT = bj.Ramp(times_s=[0, 8], depth_nk=[122.38, 122.38])
TIMES = [0, 2]


@pytest.fixture(scope="module")
def moment():
    return bj.kinetic_rates(GAS, TIMES, ramp=CUT).at(2)


def test_writing_it_warns(moment, tmp_path):
    with pytest.warns(bj.AccuracyWarning, match="no memory"):
        bj.write_rates(moment, tmp_path / "rates.csv")


def test_it_is_judged_as_the_kinetic_cloud(moment):
    assert str(bj.validity(GAS, moment, ramp=CUT, times=TIMES)) == str(bj.validity(GAS, ramp=CUT, times=TIMES))
    with pytest.warns(bj.AccuracyWarning, match="what ramp"):
        assert "kinetic cloud" in str(bj.validity(GAS, moment, times=TIMES))
    with pytest.raises(bj.InputError, match="another cloud"):
        bj.validity(GAS, moment, cloud="canonical")


def test_passage_times_of_its_stored_paths_warn(moment, tmp_path):
    with pytest.warns(bj.AccuracyWarning, match="kept paths"):
        bj.save(bj.run_trajectories(moment, [0, 0.01], ntraj=3, seed=1, keep_trajectories=True), tmp_path / "paths.nc")
    with pytest.warns(bj.AccuracyWarning, match="passage times"):
        bj.passage_times(bj.load(tmp_path / "paths.nc"), 5)
