"""Bose-Einstein condensate formation, atom by atom, from a number-conserving master equation."""

from typing import Any

import lazy_loader

from .version import __version__ as __version__

# The public names are listed in __init__.pyi. Each is imported on first use, which keeps QuTiP,
# numba and matplotlib out of `import bec_jumps`.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    public = _load(name)
    from .support.signatures import shorten_signatures  # which loads numpy

    shorten_signatures(public)
    return public
