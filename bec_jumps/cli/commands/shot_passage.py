"""The command `passage`, for trajectories of the kinetic cloud. They are all that there is: nothing is exact."""

import math
from typing import Any

import click
import numpy as np
import xarray as xr

from ...errors import BecJumpsWarning, Interrupted, noting_warnings, warn
from ...results.kept import passage_times
from ...results.store import save
from ...solvers.problem import require_room_to_keep
from ...solvers.trajectories.cost import already_announced
from ...support.display import moment, text_table
from ...support.quantities import Floats, checked_seed
from ...tables.writer import write_csv
from ..advice import on_the_cut
from ..figures import draw
from ..output import OutputFolder, write_json
from ..report import provenance_summary
from ..samplers import KineticTrajectories
from ..sampling import Sampling
from ..settings.job import Settings

_TRIAL_RUNS, _TRIALS = 200, 3
_ADDED_TIMES = 200
_COARSE = 0.2  # of the passage times' spread. Output times so far apart make the mean late by half of that


def _gaps_s(times: Floats, crossings: Floats) -> Floats:
    """From each crossing back to the output time before it."""
    return np.diff(times, prepend=times[0])[np.searchsorted(times, crossings)]


def _is_resolved(times: Floats, crossings: Floats) -> bool:
    return not crossings.size or _gaps_s(times, crossings).mean() <= _COARSE * crossings.std()


def _arrived(crossings: xr.DataArray) -> Floats:
    return crossings.values[np.isfinite(crossings.values)]


def _resolving_times(sampler: KineticTrajectories, threshold: int, options: dict[str, Any]) -> Floats:
    """The run's output times, and more around the crossings of a trial. In a large gas those nearly coincide."""
    times = sampler.settings.times()
    for _ in range(_TRIALS):
        with noting_warnings():  # the run itself gives those
            crossings = _arrived(passage_times(sampler.sample(times, ntraj=_TRIAL_RUNS, **options), threshold))
        if _is_resolved(times, crossings):
            break
        first, last = (crossings - _gaps_s(times, crossings)).min(), crossings.max()
        added = np.linspace(first - (last - first) / 4, last + (last - first) / 4, _ADDED_TIMES)
        added = added[(added > times[0]) & (added < times[-1])]
        times = np.union1d(times[(times < added[0]) | (times > added[-1])], added)
    return times


def _numbers(crossings: xr.DataArray) -> dict[str, float]:
    """Named as for jump rates. The mean and the spread of all runs are unknown unless all have arrived."""
    arrived = _arrived(crossings)
    mean = float(arrived.mean()) if arrived.size else math.nan
    std = float(arrived.std(ddof=1)) if arrived.size > 1 else math.nan
    of_all = {"mean": mean, "std": std} if arrived.size == crossings.size else {"mean": math.nan, "std": math.nan}
    return of_all | {
        "probability": arrived.size / crossings.size, "conditional_mean": mean, "conditional_std": std,
        "conditional_mean_error": std / math.sqrt(max(arrived.size, 1)),
    }  # fmt: skip


def _table(crossings: xr.DataArray, numbers: dict[str, float], span_s: float) -> str:
    rows = [(f"arrive within {moment(span_s)}", f"{_arrived(crossings).size:,}")]
    labels = {"mean": "their mean time", "mean_error": "its standard error", "std": "spread from shot to shot"}
    for name, label in labels.items():
        if math.isfinite(seconds := numbers[f"conditional_{name}"]):
            rows.append((label, moment(seconds, 5 if name == "mean" else 3)))
    if numbers["time_step_s"] > 0:
        rows.append(("N0 is seen every", f"{moment(numbers['time_step_s'], 2)}, so times are late by half of that"))
    return text_table(f"Time until N0 ≥ {crossings.threshold:,.0f}, in {crossings.size:,} shots", rows)


def _paint(figure: Any, crossings: xr.DataArray) -> None:
    from ...results.plots.axes import blue
    from ...results.plots.titles import describe_gas

    ax, (times, counts) = figure.subplots(), np.unique(_arrived(crossings), return_counts=True)
    ax.step(np.append(times[0], times), np.append(0, counts.cumsum()) / crossings.size, where="post", color=blue())
    ax.set(xlabel=f"time until N₀ ≥ {crossings.threshold:,.0f} (s)", ylim=(0, 1.02))
    ax.set_ylabel(f"share of {crossings.size:,} shots that have arrived")
    ax.set_title(describe_gas(crossings), fontsize=10)


def _write(folder: OutputFolder, sample: xr.Dataset, threshold: int) -> None:
    """Times count from the start of the run, as they do for jump rates."""
    crossings, start_s = passage_times(sample, threshold), float(sample.time[0])
    crossings, times = crossings.copy(data=crossings.values - start_s), sample.time.values - start_s
    arrived, numbers = np.sort(_arrived(crossings)), _numbers(crossings)
    numbers["time_step_s"] = float(_gaps_s(times, arrived).mean()) if arrived.size else math.nan
    if arrived.size > 1 and not _is_resolved(times, arrived):
        warn(
            f"N0 is seen only every {moment(numbers['time_step_s'], 2)} or so, which is coarse beside the "
            "spread of the passage times, and they are late by about half of that; raise points, or lower duration_s"
        )
    if arrived.size < crossings.size:
        warn(
            f"{crossings.size - arrived.size:,} of {crossings.size:,} shots have not reached {threshold:,} atoms when "
            "the run ends; to include them, raise duration_s or lower threshold",
            BecJumpsWarning,
        )
    click.echo(_table(crossings, numbers, times[-1]))
    facts = {name: sample.attrs[name] for name in ("solver", "ntraj", "seed", "first_trajectory", "stop_reason")}
    with folder.staged() as scratch:
        save(crossings, scratch / "crossing-times.nc")
        shares = np.searchsorted(arrived, times, side="right") / crossings.size
        write_csv(scratch / "passage.csv", {"time_s": times, "arrived": shares})
        summary = {"agrees": None, "threshold": threshold} | numbers | facts | provenance_summary(sample.attrs)
        write_json(scratch / "passage.json", summary)
    if arrived.size:
        draw(folder.path / "passage.png", lambda figure: _paint(figure, crossings), (7, 4.2))
    click.echo(folder.listing())


def shot_passage(settings: Settings, folder: OutputFolder, insist: bool) -> None:
    """The time at which each shot first has `threshold` atoms in its condensate. Ctrl-C keeps the finished ones."""
    run, sampler = settings.run, KineticTrajectories(settings)
    sampler.require_runnable()
    require_room_to_keep(run.ntraj, sampler.kept_quantities * (settings.outputs + _ADDED_TIMES))
    settings.warn_of_late_start(settings.start_s)
    click.echo(settings.gas)
    for line in on_the_cut(settings):
        click.echo(line)
    if run.initial is not None:
        warn("initial is not used: kinetic trajectories start in equilibrium", BecJumpsWarning)
    threshold = run.threshold or max(math.ceil(settings.full_size() / 2), 1)
    click.echo(settings.conditions(solved=True))
    Sampling(sampler, folder, resume=False).require_affordable([], insist)
    options: dict[str, Any] = {
        "seed": checked_seed(run.seed), "n_jobs": run.n_jobs, "keep_trajectories": True,
        "bin_width": settings.largest_n0 + 1,
    }  # fmt: skip
    with already_announced():
        times = _resolving_times(sampler, threshold, options)
        options |= {"ntraj": run.ntraj, "first_trajectory": run.first_trajectory, "time_limit_s": run.time_limit_s}
        try:
            sample = sampler.sample(times, **options, progress=True)
        except Interrupted as interrupt:
            if interrupt.result is not None:
                _write(folder, interrupt.result, threshold)
            raise
    _write(folder, sample, threshold)
