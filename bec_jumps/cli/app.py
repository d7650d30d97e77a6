"""The command line. Commands import their work when they run, which keeps --help quick."""

import gc
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..support.files import user_path
from ..version import __version__
from .figures import figure_format
from .terminal import say, terminal

DONE, FAILED, BAD_INPUT, DISAGREE, INTERRUPTED = 0, 1, 2, 3, 130

_PATH = click.types.FuncParamType(user_path)
_PATH.name = "path"
_file = click.argument("file", type=_PATH, required=False)
_set = click.option("--set", "assignments", multiple=True, metavar="SECTION.KEY=VALUE", help="Override a setting.")
_folder = click.option("--out", "-o", type=_PATH, default="results", show_default=True, help="The folder to write to.")
_overwrite = click.option("--overwrite", "--force", is_flag=True, help="Replace the results of an earlier run.")
_resume = click.option("--resume", is_flag=True, help="Go on with an interrupted run.")
_insist = click.option("--insist", is_flag=True, help="Run trajectories even if they would take more than a day.")
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
_method = click.option("--method", metavar="exact|leap", help="Make every jump, or many at once; sets run.method.")
_leap_tolerance = click.option("--leap-tolerance", metavar="GAP", help="Sets run.leap_tolerance.")
_shots_from = click.option(
    "--shots-from", "--shots-from-s", "shots_from_s", default="0", metavar="TIME", help="When the hold times begin."
)


def _out(command: Any) -> Any:
    """The options of a command that writes a folder of results and figures."""
    return _folder(figure_format(command))


def _headers(_context: click.Context, _option: click.Parameter, flags: tuple[str, ...]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for name, _, header in (flag.partition("=") for flag in flags):
        if not header.strip():
            raise click.BadParameter('it must look like NAME=HEADER, such as "temperature_nk=Tx (uK)"')
        columns.setdefault(name.strip(), []).append(header)
    return columns


_column = click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_headers,
    metavar="NAME=HEADER",
    help="What a column of the shots is.",
)
_sheet = click.option("--sheet", metavar="NAME", help="The sheet of a workbook that holds the shots.")


def _settings(file: Path | None, assignments: tuple[str, ...], options: dict[str, Any] | None = None) -> Any:
    """Those `options` that stand for keys of [run] are taken out and applied."""
    from .settings.reader import read_settings

    flags = {key: options.pop(key) for key in ("method", "leap_tolerance")} if options else {}
    return read_settings(
        file, (*assignments, *(f"run.{key}={text}" for key, text in flags.items() if text is not None))
    )


def _status(agrees: bool) -> int:
    return DONE if agrees else DISAGREE


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="bec-jumps", message="%(prog)s %(version)s")
def commands() -> None:
    """Simulate how a Bose-Einstein condensate forms, atom by atom.

    FILE is a settings file; without one, a command uses the settings that `init` prints.

    Exit status: 0 done, 1 the system failed, 2 bad input, 3 the solvers disagree, 130 interrupted.
    """


@commands.command()
@_file
@click.option("--evaporation", "--kinetic", is_flag=True, help="For an interacting gas that is cooled by evaporation.")
@click.option("--optical", is_flag=True, help="For an evaporation from laser beams, under gravity.")
@_overwrite
def init(**options: Any) -> None:
    """Write a commented starter to FILE, or print it."""
    from .commands.init import init

    init(**options)


@commands.command()
@_file
@_set
def check(file: Path | None, assignments: tuple[str, ...]) -> None:
    """Print the settings as understood, the theory's conditions, and which cloud suits."""
    from .commands.check import check

    check(_settings(file, assignments))


@commands.command()
@_file
@_out
@_set
@_overwrite
@_resume
@_insist
@_method
@_leap_tolerance
@_scheduler
@click.option("--shots", type=_PATH, help="A table of measured shots, to draw over the prediction.")
@_shots_from
@_column
@_sheet
def run(file: Path | None, assignments: tuple[str, ...], **options: Any) -> int:
    """Follow p(N0, t) with several solvers, and cross-validate them."""
    settings = _settings(file, assignments, options)
    from .commands.run import run

    return _status(run(settings, **options))


@commands.command()
@_file
@click.option("--out", "-o", type=_PATH, default="rates.csv", show_default=True, help="The file to write.")
@_set
@_overwrite
def rates(file: Path | None, assignments: tuple[str, ...], **options: Any) -> None:
    """Export the jump rates as a CSV table that reads back exactly, or as netCDF if --out ends in .nc."""
    from .commands.rates import export_rates

    export_rates(_settings(file, assignments), **options)


@commands.command()
@click.argument("sources", type=_PATH, nargs=-1, required=True)
@_out
@_overwrite
def merge(**options: Any) -> int:
    """Pool the trajectories of several runs.

    SOURCES are their folders, or the file of one sampler in each, such as trajectories.nc.
    If --out ends in .nc, only that file is written.
    """
    from .commands.merge import merge_runs

    return _status(merge_runs(**options))


@commands.command()
@_file
@_out
@_set
@_overwrite
@_insist
@_method
@_leap_tolerance
def passage(file: Path | None, assignments: tuple[str, ...], **options: Any) -> int:
    """Find the formation time: when N0 first reaches run.threshold."""
    settings = _settings(file, assignments, options)
    from .commands.passage import passage

    return _status(passage(settings, **options))


@commands.command()
@_file
@_out
@_set
@_overwrite
@_insist
@_method
@_leap_tolerance
def noise(file: Path | None, assignments: tuple[str, ...], **options: Any) -> int:
    """Find the autocorrelation and spectrum of N0 in equilibrium."""
    settings = _settings(file, assignments, options)
    from .commands.noise import noise

    return _status(noise(settings, **options))


@commands.command()
@_file
@_out
@_set
@_overwrite
@_resume
@_scheduler
def sweep(file: Path | None, assignments: tuple[str, ...], **options: Any) -> None:
    """Vary the gas over the grid in [sweep]."""
    settings = _settings(file, assignments)
    from .commands.sweep import run_sweep

    run_sweep(settings, **options)


@commands.command()
@click.argument("file", type=_PATH)
@click.argument("shots", type=_PATH)
@click.option(
    "--vary", multiple=True, required=True, metavar="KEY", help="Such as atoms or main.waist_um; one or more."
)
@click.option("--use", multiple=True, metavar="COLUMN", help="Of n0, atoms, temperature_nk, condensate_fraction.")
@click.option("--counting-error", default="0", metavar="ATOMS", help="The standard deviation of one N0, or such as 5%.")
@click.option("--detection-limit", default="0", metavar="ATOMS", help="A smaller N0 says only that it was smaller.")
@_shots_from
@_column
@_sheet
@_out
@_set
@_overwrite
def fit(file: Path, assignments: tuple[str, ...], **options: Any) -> None:
    """Fit the gas of FILE to measured shots.

    SHOTS is a table with a row for each shot: its hold time, and any of N0, N, T and N0/N, with their errors.
    """
    settings = _settings(file, assignments)
    from .commands.fit import run_fit

    run_fit(settings, **options)


@commands.command()
@click.argument("file", type=_PATH)
@click.option("--vary", multiple=True, required=True, metavar="KEY", help="A key of [ramp] to move. Give one or more.")
@click.option("--goal", metavar="n0|phase_space_density|shortest", help="What to aim for.  [default: n0]")
@click.option("--min-fraction", metavar="N0/N", help="The least condensate fraction at the end.")
@click.option("--target-n0", metavar="ATOMS", help="What the shortest ramp must reach.")
@click.option("--limit", multiple=True, metavar="KEY.LIMIT=VALUE", help="LIMIT is min, max, rate (per s) or falling.")
@click.option("--rows", metavar="COUNT", help="The most rows that move freely.  [default: 16]")
@click.option("--max-solves", metavar="COUNT", help="Stop after so many trial ramps.  [default: 2000]")
@_out
@_set
@_overwrite
def optimize(file: Path, assignments: tuple[str, ...], **options: Any) -> None:
    """Find a better evaporation ramp than that of FILE."""
    settings = _settings(file, assignments)
    from .commands.optimize import run_optimize

    run_optimize(settings, **options)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    with terminal():
        try:
            return commands.main(arguments, prog_name="bec-jumps", standalone_mode=False) or DONE
        except click.ClickException as error:
            error.show()
            return BAD_INPUT
        except InputError as error:
            say("error", error)
            return BAD_INPUT
        except (click.Abort, KeyboardInterrupt):
            click.echo("Interrupted.", err=True)
            return INTERRUPTED
        except OSError as error:
            say("error", f"{error.filename or 'system'}: {error.strerror or error}")
            return FAILED
        except MemoryError:
            say("error", "out of memory; use fewer atoms or points, or a larger bin_width")
            return FAILED


def program() -> int:
    """`main`, for a process that does nothing else."""
    # Imports make a million long-lived objects. Scanning them again and again, and once more at the
    # exit, would take a fifth of a short run.
    gc.set_threshold(300_000)
    status = main()
    gc.freeze()
    return status
