"""From a settings file to a gas, a ramp, rates and a time grid."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from ...errors import BecJumpsWarning, InputError, warn
from ...gas import PARAMETER_KINDS, Gas
from ...ramp import RAMPED_IN_GAS, Ramp
from ...rates import JumpRates
from ...solvers.problem import require_room, require_room_to_keep
from ...support import units
from ...support.quantities import Floats, positive_quantity, quantity, whole_number
from ...support.words import choice, suggestion
from ...tables.ramp_table import read_ramp
from ...tables.rate_table import read_rates
from ...thermal.collision_rates import collision_rates, require_computable
from ...thermal.options import checked_model
from .document import GRID_KEYS, Document, read_document
from .schema import GasSection, RampSection, RatesSection, RunSection, Section, SweepRange

_SECTIONS: dict[str, type[Section]] = {"gas": GasSection, "rates": RatesSection, "ramp": RampSection, "run": RunSection}
_LOG_SPAN = 1e-4  # a logarithmic grid begins at this fraction of the duration
_UNBINNED_CELLS, _BINNED_CELLS = 20_000_000, 2_000_000

AnySection = TypeVar("AnySection", bound=Section)


@dataclass(frozen=True)
class Settings:
    """A settings file, checked. Either `gas` or `table` is set."""

    gas: Gas | None
    table: JumpRates | None
    options: dict[str, Any]
    ramp: Ramp | None
    run: RunSection
    grid: dict[str, list[Any]]

    @property
    def atoms(self) -> int:
        source = self.gas or self.table
        assert source
        return source.atoms

    @property
    def varies(self) -> bool:
        return bool(self.ramp or (self.table and self.table.times is not None))

    def rates(self) -> JumpRates:
        if self.gas:
            return collision_rates(self.gas, **self.options, ramp=self.ramp, progress=True)
        assert self.table
        return self.table

    @property
    def spacing(self) -> str:
        return self.run.spacing or ("linear" if self.varies else "log")

    def times(self) -> Floats:
        run = self.run
        if run.times_s:
            return np.array(run.times_s)
        if run.duration_s is None:
            raise InputError("duration_s is missing from [run]; add it, such as duration_s = 0.1")
        if self.spacing == "linear" or run.points == 2:
            return np.linspace(0, run.duration_s, run.points)
        return np.append(
            0, np.geomspace(run.first_time_s or _LOG_SPAN * run.duration_s, run.duration_s, run.points - 1)
        )

    def require_computable(self) -> None:
        """Refuse at once a gas whose rates are past a limit."""
        if self.gas:
            options = {name: value for name, value in self.options.items() if name != "ramp_tolerance"}
            require_computable(checked_model(self.gas, **options, ramp=self.ramp))

    def require_runnable(self) -> None:
        """What `run` would refuse, as far as that is known without the rates. `check` gives the same verdict."""
        self.require_computable()
        times = self.times()
        require_room(times.size, self.atoms, self.bin_width())
        if "trajectories" in self.run.solvers and self.run.keep_trajectories:
            require_room_to_keep(self.run.ntraj, times.size)
        if "lindblad" in self.run.solvers:
            from ...solvers.lindblad.solve import lindblad_window

            lindblad_window(self.atoms, self.run.n0_range)
        self.warn_of_late_start(times[0])

    def warn_of_late_start(self, start_s: float) -> None:
        """The gas is in its initial state at the first output time, which a user may not expect."""
        clock = self.ramp.times_s if self.ramp else self.table.times if self.table else None
        begin = 0.0 if clock is None else float(clock[0])
        if start_s > begin:
            warn(
                f"the gas starts from its initial state at {start_s:g} s, and what comes before is skipped; to start "
                f"at {begin:g} s, begin times_s of [run] with {begin:g}" + (", or shift the ramp" if begin else ""),
                BecJumpsWarning,
            )

    def bin_width(self) -> int:
        """As given; or 1, unless the table would be huge."""
        cells = self.times().size * (self.atoms + 1)
        if self.run.bin_width or cells <= _UNBINNED_CELLS:
            return self.run.bin_width or 1
        least = min(cells / _BINNED_CELLS, max(self.atoms / 100, 1))
        decade = 10 ** math.floor(math.log10(least))
        return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)


@contextlib.contextmanager
def _located(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _unknown(key: str, known: Any) -> str:
    homes = [name for name, model in _SECTIONS.items() if key in model.model_fields]
    return f"it belongs under [{homes[0]}]" if homes else suggestion(key, known)


def _validated(document: Document, name: str, model: type[AnySection], table: dict[str, Any]) -> AnySection:
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        # A mistyped key also counts as a missing one, and is the better news.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key = str(error["loc"][0])
    if error["type"] == "extra_forbidden":
        message = f"unknown key {key} in [{name}]; {_unknown(key, model.model_fields)}"
    elif error["type"] == "missing":
        message = f"{key} is missing from [{name}]; add it (bec-jumps init prints an example)"
    else:
        message = str(error["ctx"]["error"])
    raise InputError(f"{document.place(name, key)}: {message}")


def _ramp(document: Document) -> Ramp | None:
    if "ramp" not in document.tables:
        return None
    given = _validated(document, "ramp", RampSection, document.tables["ramp"]).given()
    if given.keys() == {"table"}:
        return read_ramp(document.resolve("ramp", given["table"]))
    with _located(document.place("ramp")):
        if "table" in given or "times_s" not in given:
            raise InputError("[ramp] needs either times_s with the ramped values, or a table and nothing else")
        return Ramp(**given)


def _gas(document: Document, ramp: Ramp | None) -> Gas:
    # What a ramp sets need not be given again.
    ramped = {name: getattr(ramp, name)[0] for name in RAMPED_IN_GAS if getattr(ramp, name, None)}
    section = _validated(document, "gas", GasSection, ramped | document.tables.get("gas", {}))
    with _located(document.place("gas")):
        return Gas(**section.given())


def _grid(document: Document) -> dict[str, list[Any]]:
    grid = {}
    for key, values in document.tables.get("sweep", {}).items():
        span = _validated(document, "sweep", SweepRange, values) if isinstance(values, dict) else None
        with _located(document.place("sweep", key)):
            name = choice("a key of [sweep]", key, ["species", *PARAMETER_KINDS])
            if span:
                parse = positive_quantity if span.spacing == "log" else quantity
                ends = [parse(name, end, PARAMETER_KINDS.get(name, units.NUMBER)) for end in (span.start, span.stop)]
                values = (np.geomspace if span.spacing == "log" else np.linspace)(ends[0], ends[1], span.points)
                values = (np.unique(values.round()) if name == "atoms" else values).tolist()
            if not isinstance(values, list) or not values:
                raise InputError(f"{name} needs a list of values, or {{start = …, stop = …, points = …}}")
        grid[name] = values
    return grid


def _require_consistent(document: Document, settings: Settings) -> None:
    run = settings.run
    with _located(document.place("run", "times_s")):
        if run.times_s and (clash := run.model_fields_set & {*GRID_KEYS}):
            raise InputError(f"times_s replaces {' and '.join(sorted(clash))}; give one or the other")
    with _located(document.place("run", "first_time_s")):
        if run.first_time_s and (settings.spacing != "log" or run.points == 2):
            raise InputError('first_time_s needs spacing = "log" and three or more points; set those, or remove it')
        if run.first_time_s and run.duration_s and run.first_time_s > run.duration_s / 2:
            raise InputError("first_time_s must be at most half of duration_s; lower it")
    for key in ("initial", "threshold"):
        with _located(document.place("run", key)):
            if isinstance(value := getattr(run, key), int):
                whole_number(key, value, 0, settings.atoms)
    with _located(document.place("run", "n0_range")):
        if run.n0_range and "lindblad" not in run.solvers:
            raise InputError("n0_range is for the lindblad solver; add that to solvers, or remove n0_range")
        if run.n0_range and not run.n0_range[0] <= run.n0_range[1] <= settings.atoms:
            raise InputError(f"n0_range must be [low, high] within 0…{settings.atoms}")
    with _located(document.place("rates")):
        options = dict(settings.options)
        if options.pop("ramp_tolerance", None) and not settings.ramp:
            raise InputError("ramp_tolerance needs a [ramp]; add one, or remove it")
        if settings.gas:
            checked_model(settings.gas, **options)
        elif options or settings.ramp:
            raise InputError(f"a table of rates replaces {', '.join(options) or '[ramp]'}; give one or the other")


def read_settings(path: Path | None, assignments: tuple[str, ...] = ()) -> Settings:
    """Read and check a settings file, or else the starter settings, with the overrides of --set."""
    document = read_document(path, assignments)
    for name, table in document.tables.items():
        if name not in (*_SECTIONS, "sweep") or not isinstance(table, dict):
            what = f"unknown section [{name}]" if isinstance(table, dict) else f"the key {name} is outside any section"
            raise InputError(f"{document.place(name)}: {what}; {_unknown(name, [*_SECTIONS, 'sweep'])}")
    options = _validated(document, "rates", RatesSection, document.tables.get("rates", {})).given()
    run = _validated(document, "run", RunSection, document.tables.get("run", {}))
    ramp, gas, table = _ramp(document), None, None
    if "table" not in options:
        gas = _gas(document, ramp)
    else:
        if path is None:
            options = {key: value for key, value in options.items() if ("rates", key) in document.overridden}
        elif "gas" in document.tables:
            _gas(document, ramp)
            warn("[gas] is not used, because the rates come from a table", BecJumpsWarning)
        table = read_rates(document.resolve("rates", options.pop("table")))
    settings = Settings(gas, table, options, ramp, run, _grid(document))
    _require_consistent(document, settings)
    return settings
