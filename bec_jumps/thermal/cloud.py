"""The thermal cloud itself."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..errors import InputError
from ..gas import Gas
from ..records.labels import provenance
from ..support.channels import CHANNELS
from ..support.limits import MAX_RESULT_CELLS
from ..support.quantities import real_array
from .collision_rates import Coefficients
from .ensembles import ENSEMBLES
from .options import checked_model
from .semiclassical import Semiclassical
from .trap import Trap


def thermal_cloud(
    gas: Gas,
    *,
    cloud: str = "canonical",
    processes: Iterable[str] | None = None,
    detailed_balance: bool = False,
    modes: ArrayLike = ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
) -> xr.Dataset:
    """What lies behind the rates, as functions of `thermal_atoms` M = 0…N.

    The options are those of `collision_rates`. `modes` lists excited modes by their three quantum numbers.

    Returns:
        `beta_mu` and `chemical_potential_hz` (βμ and μ/h, from the trap's ground state; in the canonical
        cloud βμ = ln Z(M−1)/Z(M)), the `occupation` of each mode, and the coefficients `lambda_feed`,
        `lambda_loss`, `lambda_pair_feed` and `lambda_pair_loss`.

    >>> gas = Gas(atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31,
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> round(float(thermal_cloud(gas).lambda_feed.sel(thermal_atoms=600)), 4)
    30.8398
    """
    model = checked_model(gas, cloud, processes, detailed_balance)
    gas = model.gas
    quanta = np.atleast_2d(real_array("modes", modes))
    if quanta.shape[1:] != (3,) or (quanta < 0).any() or (quanta % 1).any() or not quanta.any(axis=1).all():
        raise InputError("modes must list excited modes by three quantum numbers, such as [(1, 0, 0)]")
    if len(quanta) * (gas.atoms + 1) > MAX_RESULT_CELLS:
        raise InputError(f"modes lists too many; the limit is {MAX_RESULT_CELLS // (gas.atoms + 1):,} here")
    trap = Trap.of(gas)
    ensemble = ENSEMBLES[model.cloud](trap, gas.atoms) if model.cloud in ENSEMBLES else Semiclassical(gas)
    with np.errstate(divide="ignore"):
        beta_mu = np.log(ensemble.fugacity) + trap.gap
    occupations = ensemble.occupations(trap.thermal_time * (quanta @ gas.trap_rad_per_s - trap.lowest))
    count = "thermal_atoms"
    coefficients = Coefficients(model)
    lambdas = zip(CHANNELS, coefficients(gas), strict=True)
    coefficients.warn_if_far_from_thermal()
    return xr.Dataset(
        {
            "beta_mu": (count, beta_mu, {"units": "1"}),
            "chemical_potential_hz": (count, beta_mu / (2 * np.pi * trap.thermal_time), {"units": "Hz"}),
            "occupation": ((count, "mode"), occupations, {"units": "atoms"}),
            **{f"lambda_{name}": (count, values, {"units": "1/s"}) for name, values in lambdas},
        },
        coords={
            count: (count, np.arange(gas.atoms + 1), {"units": "atoms"}),
            "mode": [",".join(f"{number:.0f}" for number in mode) for mode in quanta],
        },
        attrs=provenance("thermal-cloud", origin=model),
    )
