"""The one interface through which fits, sweeps, `validity` and the commands reach every model of the cloud."""

from typing import Any

from .choice import changed_gas as changed_gas
from .choice import chosen_model as chosen_model


def kinetic_options(model: Any) -> dict[str, Any]:
    return model.solver_options


def require_effect(name: str, model: Any) -> None:
    model.require_effect(name)
