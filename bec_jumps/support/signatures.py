"""Short types for `help()`, which would otherwise spell out numpy's aliases in hundreds of characters."""

import inspect
import re
import typing
from typing import Any

from numpy.typing import ArrayLike

_ARRAY_LIKE = typing.get_args(ArrayLike) or (ArrayLike,)


class _Shown(str):
    def __repr__(self) -> str:
        return str(self)


def _short(annotation: Any) -> str:
    """ "ArrayLike | None" for the union that numpy makes of it, and "Dataset" for xarray.core.dataset.Dataset."""
    origin, members = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, type(int | str)):
        if all(member in members for member in _ARRAY_LIKE):
            members = ("ArrayLike", *(member for member in members if member not in _ARRAY_LIKE))
        return " | ".join(map(_short, members))
    if isinstance(annotation, list):
        return f"[{', '.join(map(_short, annotation))}]"
    if origin and members and origin is not typing.Literal:
        name = origin.__name__
        return "ndarray" if name in ("ndarray", "NDArray") else f"{name}[{', '.join(map(_short, members))}]"
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return re.sub(r"(\w+\.)+(?=[A-Za-z])", "", text).replace("NoneType", "None").replace("Ellipsis", "...")


def _shown(annotation: Any) -> Any:
    return annotation if annotation is inspect.Signature.empty else _Shown(_short(annotation))


def shorten_signatures(public: Any) -> None:
    """Of a function, or of a class's methods. Their `__annotations__` stay as they are, for type checkers."""
    for function in vars(public).values() if inspect.isclass(public) else [public]:
        if inspect.isfunction(function) and "__signature__" not in vars(function):
            whole = inspect.signature(function)
            arguments = [each.replace(annotation=_shown(each.annotation)) for each in whole.parameters.values()]
            short = whole.replace(parameters=arguments, return_annotation=_shown(whole.return_annotation))
            vars(function)["__signature__"] = short
