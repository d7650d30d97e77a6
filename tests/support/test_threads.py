"""No call leaves the state of the process changed, or depends on it."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
import qutip
from threadpoolctl import threadpool_info, threadpool_limits

import bec_jumps as bj
from tests.models import SMALL_GAS, birth_death, varying


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def set_blas_threads(count):
    """From a thread that ends, as threadpoolctl lets no other change the count while the setter lives."""
    with ThreadPoolExecutor(1) as setter:
        setter.submit(threadpool_limits, count).result()


@pytest.fixture
def two_threads():
    bj.collision_rates(SMALL_GAS)  # loads every library
    set_blas_threads(2)
    yield
    set_blas_threads(1)


def overlapping(monkeypatch, owner, name):
    """Make two threads meet inside a function, and the one that came first leave first."""
    original, first_in, second_in, first_out = getattr(owner, name), *(threading.Event() for _ in range(3))

    def meeting(*arguments):
        if first_in.is_set():
            second_in.set()
            assert first_out.wait(60)
        else:
            first_in.set()
            assert second_in.wait(60)
        return original(*arguments)

    monkeypatch.setattr(owner, name, meeting)
    return first_in, first_out


def test_rates_in_two_threads_restore_blas(two_threads, monkeypatch):
    from bec_jumps.thermal import coefficients

    monkeypatch.setenv("BEC_JUMPS_CACHE", "off")
    first_in, first_out = overlapping(monkeypatch, coefficients, "discrete_coefficients")
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(bj.collision_rates, SMALL_GAS)
        assert first_in.wait(60)
        second = pool.submit(bj.collision_rates, SMALL_GAS)
        first.result()
        first_out.set()
        second.result()
    assert blas_threads() == {2}


def test_mesolve_runs_on_one_blas_thread(two_threads, monkeypatch):
    seen, mesolve = [], qutip.mesolve
    monkeypatch.setattr(qutip, "mesolve", lambda *given, **more: seen.append(blas_threads()) or mesolve(*given, **more))
    bj.solve_lindblad(birth_death(3, 1), [0, 1])
    assert seen == [{1}] and blas_threads() == {2}


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_sweep_on_any_backend_leaves_warnings_alone(backend, monkeypatch):
    grid = {"temperature_nk": [6, 7, 8, 9, 10]}
    expected = bj.sweep(SMALL_GAS, grid, n_jobs=1)
    sightings, replace = [], bj.Gas.replace
    monkeypatch.setattr(bj.Gas, "replace", lambda gas, **to: sightings.append(warnings.filters) or replace(gas, **to))
    with joblib.parallel_config(backend=backend):
        assert bj.sweep(SMALL_GAS, grid, n_jobs=2).identical(expected)
    assert all(filters is warnings.filters for filters in sightings)


@pytest.mark.parametrize(
    "options", [{"auto_tidyup_atol": 1e-4}, {"function_coefficient_style": "dict"}, {"default_dtype": "dense"}]
)
def test_qutips_options_change_nothing(options):
    rates = varying([0, 1], [birth_death(2, 2e-5), birth_death(2, 4e-5)])
    with qutip.CoreOptions(**options):
        assert bj.solve_lindblad(rates, [0, 1]).n0_mean[1] == pytest.approx(3e-5, rel=1e-4)
        assert isinstance(bj.liouvillian(rates.at(0)).data, qutip.data.CSR)
        assert all(qutip.settings.core[name] == value for name, value in options.items())
