"""Checks a settings file, with the place of each fault."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from ...errors import BecJumpsWarning, InputError, noting_warnings, warn
from ...gas import Gas, critical_temperature_nk, declaration, is_in_tc, own_name, without_tc
from ...optical.beams import Beam, OpticalTrap
from ...parameters import Parametrised
from ...ramp import Ramp, require_ramp
from ...studies.models.names import parameters_of_tc, swept_kinds
from ...support import units
from ...support.quantities import positive_quantity, quantity, whole_number
from ...support.words import choice, shown, suggestion
from ...tables.ramp_table import read_ramp
from ...tables.rate_table import read_rates
from .document import GRID_KEYS, SECTIONS, Document, read_document
from .job import Settings
from .schema import (
    KINETIC_SOLVERS,
    RATES_SOLVERS,
    BeamSection,
    GasSection,
    RampSection,
    RatesSection,
    RunSection,
    Section,
    SweepRange,
    TrapSection,
)

_HOMES: dict[str, type[Section]] = {
    "gas": GasSection, "trap": TrapSection, "trap.beams.NAME": BeamSection, "rates": RatesSection, "ramp": RampSection,
    "run": RunSection,
}  # fmt: skip

Part = TypeVar("Part", Beam, OpticalTrap)
AnySection = TypeVar("AnySection", bound=Section)


@contextlib.contextmanager
def _located(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _unknown(key: str, known: Any) -> str:
    homes = [name for name, model in _HOMES.items() if key in model.model_fields]
    return f"it belongs under [{homes[0]}]" if homes else suggestion(key, known)


def _validated(document: Document, model: type[AnySection], table: dict[str, Any], *section: str) -> AnySection:
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        # A mistyped key also counts as a missing one, and is the better news.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key, name = str(error["loc"][0]), ".".join(section)
    if error["type"] == "extra_forbidden":
        message = f"unknown key {key} in [{name}]; {_unknown(key, model.model_fields)}"
    elif error["type"] == "missing":
        starter = "init --optical" if section[0] == "trap" else "init"
        message = f"{key} is missing from [{name}]; add it (bec-jumps {starter} prints an example)"
    else:
        message = str(error["ctx"]["error"])
    raise InputError(f"{document.place(*section, key)}: {message}")


def _critical_nk(document: Document, ramp: dict[str, Any]) -> float:
    """Tc of the gas, before the ramp can be built: the gas may take its temperature and its trap from it."""
    traps = ramp.get("trap_hz")
    stand_ins = {"temperature_nk": 1, "scattering_length_nm": 1}
    stand_ins |= {"trap_hz": traps[0]} if isinstance(traps, list) and traps else {}
    given = _gas_arguments(document, stand_ins)
    if "trap_hz" not in given:
        raise InputError(f"{document.place('ramp')}: the ramp of an optical trap has no temperature_nk or depth_nk")
    return critical_temperature_nk(given["atoms"], given["trap_hz"])


def _ramp(document: Document) -> Ramp | None:
    if "ramp" not in document.tables:
        return None
    of_beams = {name: values for name, values in document.tables["ramp"].items() if "." in name and declaration(name)}
    own = {name: values for name, values in document.tables["ramp"].items() if name not in of_beams}
    given = _validated(document, RampSection, own, "ramp").given() | of_beams
    if given.keys() - {"interpolation", "sudden_cut", "columns", "sheet"} == {"table"}:
        return read_ramp(document.resolve("ramp", given.pop("table")), **given)
    for name in ("temperature_nk", "depth_nk"):
        if isinstance(given.get(name), list) and any(map(is_in_tc, given[name])):
            critical_nk = _critical_nk(document, given)
            with _located(document.place("ramp", name)):
                given[name] = [without_tc(name, value, critical_nk) for value in given[name]]
    with _located(document.place("ramp")):
        if "table" in given or "times_s" not in given:
            raise InputError("[ramp] needs either times_s with the ramped values, or a table in their place")
        if given.keys() & {"columns", "sheet"}:
            raise InputError("columns and sheet are for a table; without one, give each ramped parameter as a key")
        columns = {name: given.pop(name) for name in [*given] if declaration(name)}
        return Ramp(**given, columns=columns)


def _first_row(ramp: Ramp | None, part: str, owner: type[Parametrised]) -> dict[str, Any]:
    """What the ramp sets of one section, which need not be given there again."""
    columns = ramp.columns if ramp else {}
    names = (name for name in columns if name.rpartition(".")[0] == part and own_name(name) in owner.named())
    return {own_name(name): columns[name][0].tolist() for name in names}


def _arguments(
    document: Document, owner: type[Parametrised], model: type[Section], table: dict[str, Any], *section: str
) -> dict[str, Any]:
    """Those of a section, with the keys of components put into their vectors."""
    vectors = [own for own in owner.declared().values() if any(part in table for part in own.components)]
    complete = [own for own in vectors if {*own.components} <= table.keys()]
    table = {own.name: [table[part] for part in own.components] for own in complete} | table
    given = _validated(document, model, table, *section).given()
    for own in vectors:
        if (whole := given.get(own.name, own.default)) is None:
            missing = next(part for part in own.components if part not in table)
            raise InputError(f"{document.place(*section)}: {missing} is missing; add it, or {own.name}")
        given[own.name] = own.changed(whole, given)
    components = owner.named().keys() - owner.declared().keys()
    return {name: value for name, value in given.items() if name not in components}


def _as_ramped(document: Document, built: Part, table: dict[str, Any], first: dict[str, Any], *section: str) -> Part:
    """A part of the trap as the ramp starts it. Warns of a value in its own section that this overrides."""
    with noting_warnings():
        started = built.replace(**first)
    for name, own in built.declared().items():
        keys = {name}.union(own.components)
        written, used = getattr(built, name), getattr(started, name)
        if keys & table.keys() and keys & first.keys() and not np.allclose(written, used, rtol=1e-9, atol=0):
            warn(
                f"{document.place(*section, name)}: {name} = {_plain(written)} {own.unit} is not used, because the "
                f"ramp sets it, from {_plain(used)} {own.unit} on; change the ramp, or remove this {name}",
                BecJumpsWarning,
            )
    return started


def _plain(value: Any) -> str:
    return ", ".join(f"{number:g}" for number in np.atleast_1d(value))


def _beam(document: Document, name: str, table: dict[str, Any], ramp: Ramp | None) -> Beam:
    section, first = ("trap", "beams", name), _first_row(ramp, name, Beam)
    given = _arguments(document, Beam, BeamSection, first | table, *section)
    try:
        beam = Beam(**given)
    except InputError as error:  # which begins with the key at fault
        raise InputError(f"{document.place(*section, str(error).split()[0])}: {error}") from None
    return _as_ramped(document, beam, table, first, *section)


def _trap(document: Document, ramp: Ramp | None) -> OpticalTrap | None:
    if (table := document.tables.get("trap")) is None:
        return None
    given = _validated(document, TrapSection, table, "trap").given()
    tables = given.pop("beams")
    if not (isinstance(tables, dict) and tables and all(isinstance(table, dict) for table in tables.values())):
        raise InputError(
            f"{document.place('trap', 'beams')}: each beam needs a section with its name, such as [trap.beams.main]"
        )
    for name in ramp.columns if ramp else ():
        if (beam := name.rpartition(".")[0]) and beam not in tables:
            raise InputError(
                f"{document.place('ramp', name)}: the ramp has {own_name(name)} of {shown(beam)}, but there is no "
                f"such [trap.beams.NAME]; {suggestion(beam, tables)}"
            )
    beams = {name: _beam(document, name, table, ramp) for name, table in tables.items()}
    with _located(document.place("trap")):
        trap = OpticalTrap(beams, **given)
    return _as_ramped(document, trap, table, _first_row(ramp, "", OpticalTrap), "trap")


def _gas_arguments(document: Document, defaults: dict[str, Any]) -> dict[str, Any]:
    given = _arguments(document, Gas, GasSection, defaults | document.tables.get("gas", {}), "gas")
    with _located(document.place("gas", "trap_hz")):
        if "trap" in document.tables and "trap_hz" in given:
            raise InputError("the beams of [trap] set the frequencies, so trap_hz cannot; remove one of the two")
        if "trap" not in document.tables and "trap_hz" not in given:
            raise InputError("trap_hz is missing from [gas]; add it, or beams (bec-jumps init --optical prints some)")
    return given


def _gas(document: Document, ramp: Ramp | None) -> Gas:
    given, trap = _gas_arguments(document, _first_row(ramp, "", Gas)), _trap(document, ramp)
    with _located(document.place("gas")):
        gas = Gas(**given, trap=trap)
    if "scale" in document.tables:
        with _located(document.place("scale")), noting_warnings():
            gas = gas.replace(scales=document.tables["scale"])
    with _located(document.place("ramp")):
        require_ramp(ramp, gas)
    return gas


def _range(name: str, span: SweepRange, kind: units.Kind) -> list[Any]:
    parse, ends = positive_quantity if span.spacing == "log" else quantity, (span.start, span.stop)
    in_tc = all(map(is_in_tc, ends))
    start, stop = (parse(name, without_tc(name, end, 1) if in_tc else end, kind) for end in ends)
    values = (np.geomspace if span.spacing == "log" else np.linspace)(start, stop, span.points)
    if in_tc:
        return [f"{value:.12g} Tc" for value in values]
    return (np.unique(values.round()) if name == "atoms" else values).tolist()


def _grid(document: Document, gas: Gas | None) -> dict[str, list[Any]]:
    grid, kinds = {}, swept_kinds(gas) if gas else {name: own.kind for name, own in Gas.named().items()}
    for key, values in document.tables.get("sweep", {}).items():
        span = _validated(document, SweepRange, values, "sweep") if isinstance(values, dict) else None
        with _located(document.place("sweep", key)):
            name = key if key in kinds else choice("a key of [sweep]", key, ["species", *kinds])
            values = _range(name, span, kinds.get(name, units.NUMBER)) if span else values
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
    for key, largest in {"initial": settings.atoms, "threshold": settings.largest_n0}.items():
        with _located(document.place("run", key)):
            if isinstance(value := getattr(run, key), int):
                whole_number(key, value, 0, largest)
    with _located(document.place("run", "n0_range")):
        if run.n0_range and "lindblad" not in run.solvers:
            raise InputError("n0_range is for the lindblad solver; add that to solvers, or remove n0_range")
        if run.n0_range and not run.n0_range[0] <= run.n0_range[1] <= settings.atoms:
            raise InputError(f"n0_range must be [low, high] within 0…{settings.atoms}")
    with _located(document.place("run", "solvers")):
        for solver in run.solvers:
            if solver not in RATES_SOLVERS and not settings.gas:
                raise InputError(f'the solver "{solver}" needs a [gas], and no table of rates; remove one of the two')
            if solver in KINETIC_SOLVERS and not settings.follows_whole_gas:
                raise InputError(f'the solver "{solver}" needs cloud = "kinetic" in [rates]; set that, or remove it')
        if run.initial is not None and not settings.uses_rates:
            raise InputError(
                "initial is for the solvers of p(N0) alone; the whole gas starts in equilibrium, unless the solver "
                '"collisions" is given collisions_initial = 0'
            )
    with _located(document.place("run", "collisions_initial")):
        if run.collisions_initial not in (None, 0, "equilibrium"):
            raise InputError('collisions_initial must be 0, for an empty ground state, or "equilibrium"')
    with _located(document.place("run", "spread")):
        needs_spread = settings.uses_rates or settings.samples_kinetic_cloud
        has_means_alone = settings.follows_whole_gas and (settings.grid or not needs_spread)
        if not run.spread and not has_means_alone:
            raise InputError(
                'spread = false is for the kinetic cloud\'s means alone; set cloud = "kinetic" in [rates] and '
                'solvers = ["kinetics"], or remove it'
            )
    swept = {*settings.grid}
    in_tc = is_in_tc(document.tables.get("gas", {}).get("temperature_nk")) and "temperature_nk" not in swept
    if settings.gas and in_tc and swept & parameters_of_tc(settings.gas):
        warn(f"the sweep changes Tc, but T stays at {settings.gas.temperature_nk:.4g} nK", BecJumpsWarning)
    with _located(document.place("rates")):
        options = settings.options
        if settings.model is None and (options or settings.ramp):
            raise InputError(f"a table of rates replaces {', '.join(options) or '[ramp]'}; give one or the other")


def read_settings(path: Path | None, assignments: tuple[str, ...] = ()) -> Settings:
    """Read and check a settings file, or else the starter settings, with the overrides of --set."""
    document = read_document(path, assignments)
    for name, table in document.tables.items():
        if name not in SECTIONS or not isinstance(table, dict):
            what = f"unknown section [{name}]" if isinstance(table, dict) else f"the key {name} is outside any section"
            raise InputError(f"{document.place(name)}: {what}; {_unknown(name, SECTIONS)}")
    options = _validated(document, RatesSection, document.tables.get("rates", {}), "rates").given()
    run = _validated(document, RunSection, document.tables.get("run", {}), "run")
    if not run.spread and "solvers" not in run.given():
        run = run.model_copy(update={"solvers": ("kinetics",)})
    ramp, gas, table = _ramp(document), None, None
    if "table" not in options:
        gas = _gas(document, ramp)
        options = ({"cloud": "kinetic"} if gas.trap else {}) | options  # no other takes beams
    else:
        if path is None:
            options = {key: value for key, value in options.items() if ("rates", key) in document.overridden}
        elif document.tables.keys() & {"gas", "trap"}:
            _gas(document, ramp)
            warn("[gas] is not used, because the rates come from a table", BecJumpsWarning)
        table = read_rates(document.resolve("rates", options.pop("table")))
    settings = Settings(gas, table, options, ramp, run, _grid(document, gas))
    _require_consistent(document, settings)
    return settings
