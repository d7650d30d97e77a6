"""What the commands print and write about their results."""

import itertools
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import click
import numpy as np
import xarray as xr

from ..rates import JumpRates
from ..records.identity import follows_whole_gas
from ..records.protocol import gas_and_ramp
from ..results.comparison import compare, most_exact
from ..results.store import save
from ..results.transition import trap_critical_temperature_nk
from ..studies.validity.report import Validity
from ..support.display import amount, rounded, text_table
from ..tables.writer import write_csv
from .advice import on_the_span, on_the_start, steady_moments
from .agreement import departures
from .figures import draw
from .output import OutputFolder, write_json
from .settings.schema import SOLVERS

RUN_FILES = (*(f"{solver}.nc" for solver in SOLVERS), "moments.csv", "formation.png", "trap.png", "summary.json")
_TRAJECTORY_FACTS = ("ntraj", "seed", "first_trajectory", "method", "leap_tolerance", "jumps", "stop_reason")
_CLOUD_FACTS = ("atoms", "temperature_nk", "critical_temperature_nk", "trap_critical_temperature_nk")
_MORE_COLUMNS = ("depth_nk", "eta", "phase_space_density", "condensate_fraction", "atoms_above_depth")


def provenance_summary(attrs: dict[str, Any]) -> dict[str, Any]:
    """The part of a summary that says what was computed."""
    plain = {name: attrs[name] for name in ("rates_fingerprint", "package_version", "format_version") if name in attrs}
    return {name: json.loads(attrs[name]) for name in ("gas", "options")} | plain


def _moment_columns(results: list[xr.Dataset], kinetics: xr.Dataset | None) -> dict[str, Any]:
    columns = {"time_s": results[0].time.values}
    for result, moment in itertools.product(results, ("mean", "std", "mean_error")):
        if f"n0_{moment}" in result:
            columns[f"{result.solver.replace('-', '_')}_{moment}"] = result[f"n0_{moment}"].values
    for result, name in itertools.product(results, (*_CLOUD_FACTS, *_MORE_COLUMNS)):
        if name in result:
            columns[f"{result.solver}_{name}"] = result[name].values
    if kinetics:
        columns["kinetics_trap_critical_temperature_nk"] = kinetics.trap_critical_temperature_nk.values
    return columns


def _particle_columns(particles: xr.Dataset | None, others: xr.Dataset) -> dict[str, Any]:
    """They have no values after the particles have stopped."""
    if particles is None:
        return {}
    return {f"particles_{name}": column.values for name, column in particles.reindex(time=others.time).items()}


def _final_row(result: xr.Dataset) -> tuple[str, ...]:
    last = result.isel(time=-1)
    mean, details = f"mean {float(last.n0_mean):.2f}", ""
    if "ntraj" in result.attrs:
        mean += f" ± {float(last.n0_mean_error):.2f}" if result.ntraj > 1 else ""
        work = f"{result.ntraj:,} trajectories, {amount(result.jumps)} jumps"
        work += f", in leaps (tolerance {result.leap_tolerance:g})" if "leap_tolerance" in result.attrs else ""
        details = f"{work}, seed {result.seed}; {result.stop_reason}"
    elif result.attrs.get("edge_probability"):
        details = f"{result.edge_probability:.2g} of the probability met the window's edge"
    return result.solver, mean, f"spread {float(last.n0_std):.2f}" if "n0_std" in last else "", details


@dataclass(frozen=True)
class Context:
    """What a report sets its results against, as far as it is known."""

    conditions: Validity | None = None
    rates: JumpRates | None = None  # if they have a steady state
    shots: xr.Dataset | None = None
    facts: dict[str, Any] = field(default_factory=dict)  # more entries of the summary
    particles: xr.Dataset | None = None


def _cloud_at_the_end(kinetics: xr.Dataset) -> str:
    last = kinetics.isel(time=-1)
    atoms, temperature = float(last.atoms), float(last.temperature_nk)
    return (
        f"The trap then holds {rounded(atoms, 4)} atoms, {float(last.n0_mean) / atoms:.1%} of them condensed, "
        f"at {rounded(temperature)} nK = {temperature / float(last.trap_critical_temperature_nk):.2f} Tc of the ideal "
        "gas in this trap."
    )


def _draw_trap(folder: OutputFolder, result: xr.Dataset) -> None:
    """Cuts through an optical trap, at both ends of a run with a ramp that changes it."""
    gas, ramp = gas_and_ramp(result.attrs)
    if not (gas and gas.trap):
        return
    moments = np.unique(result.time.values[[0, -1] if ramp and ramp.columns.keys() - gas.named() else [0]])

    def paint(figure: Any) -> None:
        from ..studies.trap_plot import plot_trap

        for time_s, row in zip(moments, figure.subfigures(moments.size, squeeze=False)[:, 0], strict=True):
            plot_trap(gas, time_s, ramp=ramp, figure=row)

    draw(folder.path / "trap.png", paint, (11.5, 3.6 * moments.size))


def report(
    folder: OutputFolder,
    results: list[xr.Dataset],
    context: Context,
    paths: Callable[[], xr.Dataset | None] | None = None,
) -> bool:
    """Cross-validate, write all files and print the summary. Returns whether the solvers agree.

    `paths` gives a few kept trajectories for the figure.
    """
    best = most_exact([result for result in results if "probability" in result] or results)
    kinetics = next((result for result in results if result.solver == "kinetics"), None)
    if kinetics:
        kinetics = kinetics.assign(trap_critical_temperature_nk=trap_critical_temperature_nk(kinetics))
    comparisons = [compare(result, best) for result in results if result is not best and "probability" in result]
    shots = [result for result in results if follows_whole_gas(result.attrs) and result is not best]
    comparisons += itertools.starmap(compare, itertools.combinations(shots, 2))
    flown = [context.particles] if context.particles else []
    comparisons += [compare(particles, kinetics) for particles in flown]
    agrees, gaps = all(comparisons), departures(results, kinetics)
    steady = steady_moments(context.rates, best) if context.rates else None
    summary = {
        "agrees": agrees if any(comparison.is_test for comparison in comparisons) else None,
        "final_time_s": float(best.time[-1]),
        "final_mean": float(best.n0_mean[-1]),
        "final_std": float(best.n0_std[-1]) if "n0_std" in best else None,
        "final_solver": best.solver,
        **({"steady_mean": steady[0], "steady_std": steady[1]} if steady else {}),
        **{f"final_{name}": float(kinetics[name][-1]) for name in _CLOUD_FACTS if kinetics},
        **context.facts,
        "solvers": [result.solver for result in (*results, *flown)],
        "comparisons": [asdict(comparison) for comparison in comparisons],
        **({"against_kinetics": [gap._asdict() for gap in gaps]} if gaps else {}),
        **{name: result.attrs[name] for result in results[::-1] for name in _TRAJECTORY_FACTS if name in result.attrs},
        "bin_width": best.attrs.get("bin_width"),
        "validity": [asdict(condition) for condition in context.conditions or ()],
        **provenance_summary(best.attrs),
    }
    with folder.staged() as scratch:
        for result in (*results, *flown):
            save(result, scratch / f"{result.solver}.nc")
        write_csv(
            scratch / "moments.csv", _moment_columns(results, kinetics) | _particle_columns(context.particles, best)
        )
        write_json(scratch / "summary.json", summary)

    def paint(figure: Any) -> None:
        from ..results.plots.overview import plot_formation

        kept, steady_n0 = paths() if paths else None, steady[0] if steady else None
        plot_formation(*results, *flown, paths=kept, shots=context.shots, steady_n0=steady_n0, figure=figure)

    draw(folder.path / "formation.png", paint)
    _draw_trap(folder, best)
    rows = [_final_row(result) for result in results]
    if steady:
        rows.append(("steady state", f"mean {steady[0]:.2f}", f"spread {steady[1]:.2f}", "where it would come to rest"))
    if kinetics:
        click.echo(on_the_start(kinetics))
    click.echo(text_table(f"Condensate number at t = {float(best.time[-1]):g} s, in atoms", rows))
    if kinetics:
        click.echo(_cloud_at_the_end(kinetics))
    click.echo("\n".join(map(str, [*comparisons, *gaps])) or "One solver ran, so nothing was cross-validated.")
    for advice in on_the_span(kinetics or best, steady, evaporates=kinetics is not None):
        click.echo(advice, err=True)
    click.echo(folder.listing())
    return agrees
