"""Lists of names in flags."""

import re

from ..gas import Gas


def split_names(flags: tuple[str, ...], gas: Gas, separators: str) -> list[str]:
    """Each flag may hold several. No separator counts within the name of a beam."""
    beams = sorted(gas.trap.beams if gas.trap else (), key=len, reverse=True)
    name = "(?:" + "|".join([*map(re.escape, beams), f"[^{separators}]"]) + ")+"
    return [found.strip() for flag in flags for found in re.findall(name, flag) if found.strip()]
