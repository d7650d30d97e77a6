"""Lets a script run only the parts that its command line names."""

import sys
from collections.abc import Callable


def selected(*parts: Callable[[], None]) -> list[Callable[[], None]]:
    """The parts named on the command line, or else all."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        raise SystemExit(f"there is no {unknown.pop()}; use any of {', '.join(by_name)}")
    return [by_name[name] for name in sys.argv[1:] or by_name]
