"""Judges a gas by the conditions of the model that is meant."""

from typing import Any

from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ..gas import Gas, require_gas
from ..ramp import Ramp
from ..rates import JumpRates, require_rates
from ..schedule import as_run
from ..support.words import choice
from .models.choice import CLOUDS, chosen_model, default_cloud, model_of
from .validity.report import Validity


def validity(
    gas: Gas,
    rates: JumpRates | None = None,
    *,
    ramp: Ramp | None = None,
    initial: Any = None,
    cloud: str | None = None,
    times: ArrayLike | None = None,
    hartree_fock: bool | None = None,
) -> Validity:
    """A model's conditions, each with its value, a verdict and what follows from it.

    Args:
        gas: The gas.
        rates: Its rates, which say what model is meant. Those of a thermal cloud add the Markov condition
            and the steady state's distance from Gibbs.
        ramp: Judge each condition at the ramp's worst moment. Rates bring their own ramp along.
        initial: Where a thermal run starts, which decides the states on which the Markov condition must hold.
        cloud: The model, if there are no rates. By default it is "kinetic" for a gas with beams, a depth, a loss,
            a noise or no Γ, and else "canonical".
        times, hartree_fock: As in `solve_kinetics`. By default the times cover the formation.

    >>> gas = Gas(atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31,
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> condition = validity(gas)["interaction"]
    >>> round(condition.value, 1), condition.verdict
    (8.2, 'fails')
    """
    origin = rates.origin if isinstance(rates, JumpRates) else None
    require_gas(gas)
    if not (origin and origin.ramp and ramp is None and gas.scales):
        gas, ramp = as_run(gas, ramp)
    else:  # the rates' ramp has had its scales
        gas = gas.replace(scales=None, **gas.scaled_values())
    cloud = None if cloud is None else choice("cloud", cloud, CLOUDS)
    if rates is not None:
        require_rates(rates)
    if origin:
        model = model_of(origin)
        same_options = cloud in (None, model.cloud) and hartree_fock in (None, model.hartree_fock)
        if model.gas != gas or ramp not in (None, model.ramp) or not same_options:
            raise InputError("rates were made for another gas, ramp or cloud; pass those of this gas")
    elif rates is not None and rates.cloud == "kinetic":
        if cloud not in (None, rates.cloud):
            raise InputError("rates were made for another cloud, the kinetic one; leave cloud out")
        if ramp is None:
            warn(
                "one moment of the kinetic cloud's rates does not say what ramp led to it, so the gas is judged "
                "without any; give ramp and times, or the whole rates"
            )
        model, rates = chosen_model(gas, rates.cloud, hartree_fock=hartree_fock, ramp=ramp), None
    elif rates is not None and rates.atoms != gas.atoms:
        raise InputError("rates were made for another gas; pass those of collision_rates(gas)")
    else:
        cloud = cloud or (default_cloud(gas, ramp) if rates is None else "canonical")
        model = chosen_model(gas, cloud, hartree_fock=hartree_fock, ramp=ramp)
    if times is not None and not model.follows_whole_gas:
        raise InputError("times is for the kinetic cloud; a thermal cloud is judged over its whole ramp")
    return model.validity(times, rates, initial)
