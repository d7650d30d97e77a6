import threading

import joblib

from bec_jumps.support.workers import Workers
from tests.models import LOOPBACK_THREADS


def where(number, *, power):
    return number**power, threading.current_thread().name


def test_a_cluster_of_one_thread_whose_client_is_not_the_default():
    from distributed import Client

    with (
        Client(n_workers=1, threads_per_worker=1, set_as_default=False, **LOOPBACK_THREADS) as own,
        joblib.parallel_config(backend="dask", client=own),
        Workers(-1, prefer="threads") as workers,
    ):
        squares, threads = zip(*workers.results(joblib.delayed(where)(n, power=2) for n in range(5)), strict=True)
    assert squares == (0, 1, 4, 9, 16) and threading.current_thread().name not in threads
