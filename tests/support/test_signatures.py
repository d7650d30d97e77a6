import inspect
import pydoc
import typing

from numpy.typing import ArrayLike

import bec_jumps as bj


def test_help_shows_short_types_throughout():
    for name in {*bj.__all__} - {"__version__"}:
        text = pydoc.render_doc(getattr(bj, name))
        assert not any(long in text for long in ("_SupportsArray", "numpy.dtype", "xarray.core")), name
    assert "times: ArrayLike, *, ramp: Ramp | None = None" in str(inspect.signature(bj.solve_kinetics))
    assert "times: ArrayLike | None = None" in str(inspect.signature(bj.sweep))


def test_the_annotations_themselves_stay_whole():
    assert typing.get_type_hints(bj.solve_lindblad)["times"] == ArrayLike
