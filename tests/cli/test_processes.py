"""The command line as a real process: signals, resuming and a Dask cluster on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import bec_jumps as bj
from tests.models import birth_death

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

RATES = birth_death(200, 5e4, lambda n: 500 * n)
NTRAJ = 12_000  # some seconds of work


@pytest.fixture(scope="module")
def expected():
    return bj.run_trajectories(RATES, [0, 0.5, 1], ntraj=NTRAJ, seed=1)


@pytest.fixture
def start(tmp_path):
    bj.write_rates(RATES, tmp_path / "rates.csv")
    (tmp_path / "job.toml").write_text(
        f'[rates]\ntable = "rates.csv"\n[run]\ntimes_s = [0, 0.5, 1]\nntraj = {NTRAJ}\nseed = 1\n'
    )
    with contextlib.ExitStack() as stack:

        def start(*arguments, module="bec_jumps"):
            log = stack.enter_context(open(tmp_path / f"{module}.log", "a"))
            process = subprocess.Popen(
                [sys.executable, "-m", module, *arguments], cwd=tmp_path, stdout=log, stderr=log,
                # A shell's background jobs inherit an ignored SIGINT, and those of nohup an ignored SIGHUP.
                preexec_fn=lambda: [signal.signal(number, signal.SIG_DFL) for number in (signal.SIGINT, signal.SIGHUP)],
            )  # fmt: skip
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield start


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGTERM", 130), ("SIGHUP", 130), ("SIGKILL", -9)])
@pytest.mark.usefixtures("blank_figures")
def test_resume_ends_in_the_identical_result(start, command, tmp_path, expected, how, status):
    process = start("run", "job.toml", "--set", "run.n_jobs=1", "--set", "run.ntraj=1e9", "--insist")
    wait_for((tmp_path / "results/checkpoint.nc").exists)
    process.send_signal(getattr(signal, how))
    assert process.wait(60) == status
    done = bj.load(tmp_path / "results/checkpoint.nc").ntraj
    ntraj = max(NTRAJ, done + 1)
    command("run", "job.toml", status=2)
    command("run", "job.toml", "--resume", "--set", f"run.ntraj={ntraj}")
    whole = expected if ntraj == NTRAJ else bj.run_trajectories(RATES, [0, 0.5, 1], ntraj=ntraj, seed=1)
    assert bj.load(tmp_path / "results/trajectories.nc").identical(whole)
    assert not (tmp_path / "results/checkpoint.nc").exists()
    assert "Traceback" not in (tmp_path / "bec_jumps.log").read_text()


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_a_trajectory_that_would_take_for_ever(start, tmp_path, expected, jobs):
    process = start("run", "job.toml", "--set", "run.times_s=[0, 1e12]", "--set", f"run.n_jobs={jobs}", "--insist")
    wait_for(lambda: "trajectories:" in (tmp_path / "bec_jumps.log").read_text())
    time.sleep(1)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    assert bj.load(tmp_path / "results/rate-equation.nc").n0_mean[-1] == pytest.approx(100)


def test_no_worker_outlives_ctrl_c(start, tmp_path):
    slow = "gas.trap_hz=[203.7, 187.3, 31.42]", "gas.gamma_per_s=1", "sweep.temperature_nk=[90, 100]", "run.n_jobs=2"
    process = start("sweep", *(f"--set={setting}" for setting in slow))

    def workers():
        return [child for child in psutil.Process(process.pid).children(True) if child.cpu_times().user > 1]

    wait_for(lambda: len(workers()) == 2)
    busy = workers()
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    assert not psutil.wait_procs(busy, 10)[1]


def test_a_cluster_of_one_worker_that_comes_late_and_is_lost(start, tmp_path, expected):
    from distributed import Client

    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start("scheduler", *loopback, "--port", "0", "--scheduler-file", "scheduler.json", module="dask")
    note = tmp_path / "scheduler.json"
    wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
    address = json.loads(note.read_text())["address"]
    options = [*loopback, "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
    process = start("run", "job.toml", "--scheduler", address)
    wait_for(lambda: "for workers to join" in (tmp_path / "bec_jumps.log").read_text())
    lone_worker = start("worker", address, *options, "--name", "a", module="dask")
    with Client(address, set_as_default=False) as client:

        def first_worker_is_mid_run():
            busy = client.run(
                lambda dask_worker: (
                    dask_worker.name,
                    dask_worker.state.executed_count,
                    dask_worker.state.executing_count,
                )
            )
            return any(name == "a" and done >= 2 and running for name, done, running in busy.values())

        wait_for(first_worker_is_mid_run)
        lone_worker.kill()
        start("worker", address, *options, "--name", "b", module="dask")
        assert process.wait(180) == 0, (tmp_path / "bec_jumps.log").read_text()
    assert bj.load(tmp_path / "results/trajectories.nc").identical(expected)
