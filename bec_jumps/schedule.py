"""A gas under its ramp: what each parameter is at each time, how it is changed, and whether a model follows it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import BecJumpsWarning, InputError, noting_warnings, warn
from .gas import DEPTH, SCALE, Gas, own_name, require_gas, require_harmonic, whole_name
from .optical.beams import IN_BEAMS
from .parameters import KINETIC, THERMAL, ModelKind
from .ramp import Ramp, require_ramp
from .support.quantities import Floats
from .support.words import listed

DEPTH_SCALE = "depth_scale"  # a factor on the ramp's depths, or on the powers of all beams
_WAYS_IN = {
    KINETIC: 'the kinetic cloud (solve_kinetics or kinetic_rates, or cloud = "kinetic" in a settings file)',
    THERMAL: "a thermal cloud (collision_rates)",
}


def is_ramped(ramp: Ramp | None, name: str) -> bool:
    """Whether the ramp sets a parameter, a part of it, or the vector that it is a part of."""
    columns = ramp.columns if ramp else {}
    return name in columns or whole_name(name) in columns or name in map(whole_name, columns)


def values_at(gas: Gas, ramp: Ramp | None, name: str, times_s: ArrayLike) -> Floats:
    """A parameter at any times, without its scale: the ramp's values, or else the gas's. A vector adds a last axis.

    What has no value, as the depth of a closed gas and a lifetime that is left out, is NaN.
    """
    columns, own, whole = ramp.columns if ramp else {}, gas.rampable()[name], whole_name(name)
    if ramp and name in columns:
        return ramp.values_at(name, times_s)
    stored = None if own is DEPTH else gas.stored(name)
    if not own.components:
        return np.full(np.shape(times_s), np.nan if stored is None else stored)
    vector = np.tile(own.vector(stored), (*np.shape(times_s), 1))
    if ramp and whole in columns:
        given = ramp.values_at(whole, times_s)
        vector = given if given.shape == vector.shape else vector / own.read(own.name, stored) * given[..., None]
    for index, part in enumerate(whole.removesuffix(own.name) + part for part in own.components):
        if ramp and part in columns:
            vector[..., index] = ramp.values_at(part, times_s)
    return vector if name == whole else vector[..., own.components.index(own_name(name))]


def single_columns(gas: Gas, ramp: Ramp, times_s: ArrayLike | None = None) -> dict[str, Floats]:
    """Each single number that the kinetic cloud can ramp and that has a value, by default at the ramp's rows."""
    columns = {}
    for name, own in gas.rampable().items():
        is_single = own_name(name) != own.name or not own.components or own.one_number == "mean"
        if KINETIC in own.ramped_by and is_single:
            values = values_at(gas, ramp, name, ramp.times_s if times_s is None else times_s)
            columns[name] = values if values.ndim == 1 else np.sqrt(values.prod(axis=1))
    return {name: values for name, values in columns.items() if not np.isnan(values).any()}


def with_columns(gas: Gas, ramp: Ramp, columns: Mapping[str, ArrayLike]) -> Ramp:
    """The ramp with other values in some columns. One that sets part of a vector gets the rest from the gas."""
    with noting_warnings():  # of units, which are no user's here
        for whole in dict.fromkeys(whole_name(name) for name in columns if whole_name(name) != name):
            parts = (whole.removesuffix(own_name(whole)) + part for part in gas.rampable()[whole].components)
            ramp = ramp.replace(**{whole: np.transpose([values_at(gas, ramp, part, ramp.times_s) for part in parts])})
        return ramp.replace(**columns)


def _scaled_ramp(gas: Gas, ramp: Ramp, factors: Mapping[str, float]) -> Ramp:
    for name, factor in factors.items():
        if is_ramped(ramp, name):
            ramp = with_columns(gas, ramp, {name: factor * values_at(gas, ramp, name, ramp.times_s)})
    return ramp


def changed(gas: Gas, ramp: Ramp | None, changes: Mapping[str, Any]) -> tuple[Gas, Ramp | None]:
    """Both, with any numbers changed: all that `Gas.replace` takes, and `DEPTH_SCALE`."""
    gas = gas.replace(**{name: value for name, value in changes.items() if name != DEPTH_SCALE})
    if DEPTH_SCALE not in changes:
        return gas, ramp
    powers = {f"{name}.power_w": beam.power_w for name, beam in gas.trap.beams.items()} if gas.trap else {}
    ramp = ramp and _scaled_ramp(gas, ramp, dict.fromkeys(powers or [DEPTH.name], changes[DEPTH_SCALE]))
    return gas.replace(**{name: changes[DEPTH_SCALE] * power for name, power in powers.items()}), ramp


def as_run(gas: Gas, ramp: Ramp | None) -> tuple[Gas, Ramp | None]:
    """Both as the atoms feel them: every scale is applied, and each of the ramp's vectors is whole."""
    require_gas(gas)
    require_ramp(ramp, gas)
    if ramp:
        if parts := {name: values for name, values in ramp.columns.items() if whole_name(name) != name}:
            ramp = with_columns(gas, ramp, parts)
        ramp = _scaled_ramp(gas, ramp, gas.scales or {})
        for name, beam in gas.trap.beams.items() if gas.trap else ():
            waists = ramp.columns.get(f"{name}.waist_um", np.empty(0))
            if waists.ndim > 1 and np.ptp(waists, axis=1).any() and len(set(beam.waists_um)) == 1:
                beam.warn_of_turned_ellipse()
    for name in gas.scales or ():
        if np.isnan(values_at(gas, ramp, name, 0)).any():
            raise InputError(f"{name}{SCALE} multiplies {name}, which is not given; give it, or leave the scale out")
    return gas.replace(scales=None, **gas.scaled_values()) if gas.scales else gas, ramp


def ignored_by(model: ModelKind, gas: Gas, ramp: Ramp | None = None) -> list[str]:
    """The gas's parameters and the ramp's columns that a model would ignore."""
    own = [
        name
        for name, own in gas.declared().items()
        if model not in (*own.used_by, *own.needless_in) and getattr(gas, name) not in (None, 0, own.default)
    ]
    own += [name for name, switch in gas.switches().items() if getattr(gas, name) and model not in switch.used_by]
    ramped = [name for name in (ramp.columns if ramp else ()) if model not in gas.rampable()[name].ramped_by]
    trap = ["trap"] if gas.trap and model not in IN_BEAMS else []
    return [*own, *(name for name in ramped if name not in own), *trap]


def _needless(model: ModelKind, gas: Gas) -> list[str]:
    """The parameters that the user has given a number, and that the model works out by itself."""
    names = (name for name, own in gas.declared().items() if model in own.needless_in)
    return [name for name in names if getattr(gas, name) and not (name == "gamma_per_s" and gas.gamma_is_auto)]


def followed_by(model: ModelKind, gas: Gas, ramp: Ramp | None) -> tuple[Gas, Ramp | None]:
    """`as_run`, if the model would ignore nothing. Every model takes its gas through here."""
    gas, ramp = as_run(gas, ramp)
    if model not in IN_BEAMS:
        require_harmonic(gas, model.value)
    if ramp and ramp.temperature_nk and model != THERMAL:
        raise InputError(
            f"{model.value} finds its own temperature, so its ramp cannot have temperature_nk; cool the gas with a "
            "ramp of depth_nk, or use a thermal cloud"
        )
    if ignored := ignored_by(model, gas, ramp):
        owners = gas.parameters() | gas.switches()
        names = [f"the ramp of {name}" if model in owners.get(name, DEPTH).used_by else name for name in ignored]
        other = _WAYS_IN[THERMAL if model == KINETIC else KINETIC]
        raise InputError(f"{model.value} would ignore {listed(names)}; leave that out, or use {other}")
    # The collisions are there to be set beside a thermal cloud of the same gas, so they take its Γ without a word.
    if model == KINETIC and (unused := _needless(model, gas)):
        warn(
            f"{model.value} works out its own collisions, and does not use {listed(unused)}; leave that out",
            BecJumpsWarning,
        )
    return gas, ramp


def in_equilibrium(gas: Gas, what: str) -> Gas:
    """For what describes exactly N atoms at rest. It warns of the losses and noises that it leaves out."""
    require_gas(gas)
    require_harmonic(gas, what)
    if ignored := ignored_by(THERMAL, gas):
        warn(f"{what} is that of exactly {gas.atoms:,} atoms, and leaves out {listed(ignored)}", BecJumpsWarning)
    return as_run(gas, None)[0]


def require_effect(model: ModelKind, gas: Gas, ramp: Ramp | None, name: str) -> None:
    """Refuse to vary a number that would change nothing."""
    if name == DEPTH_SCALE:
        name = DEPTH.name + SCALE
        if gas.trap:
            return
    varied = name.removesuffix(SCALE)
    if (own := (gas.parameters() | gas.rampable()).get(varied)) and model not in own.used_by:
        if model == THERMAL:
            raise InputError(f'only the kinetic cloud has {varied}; set cloud = "kinetic"')
        raise InputError(f"{model.value} has no {varied}; vary something else")
    if varied != name and np.isnan(values_at(gas, ramp, varied, 0)).any():
        raise InputError(f"a scale of {varied} needs a ramp of {varied}, or an optical trap; vary something else")
    if varied == name != DEPTH.name and is_ramped(ramp, name):
        raise InputError(
            f"the ramp sets {name}, so varying the gas's would change nothing; vary {name}{SCALE}, a factor on the "
            "whole column, or take it out of the ramp"
        )
