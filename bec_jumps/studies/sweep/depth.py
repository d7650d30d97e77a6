"""What it means to sweep the depth at which a ramp ends."""

import numpy as np

from ...errors import warn
from ...ramp import Ramp


def _stopped_at(ramp: Ramp, depth_nk: float) -> Ramp:
    """The ramp up to where it last falls through a depth, which is then held. Its other columns go on as they did."""
    times, depths = np.array(ramp.times_s), ramp.columns["depth_nk"]
    if depths.max() <= depth_nk:
        warn(f"the ramp never gets above depth_nk = {depth_nk:g}, so that depth is held from the start")
        return ramp.replace(depth_nk=np.full(times.size, depth_nk))
    row = np.flatnonzero(depths > depth_nk)[-1]
    ends = np.array([depths[row + 1], depths[row], depth_nk])
    low, high, wanted = np.log(ends) if ramp.interpolation == "exponential" else ends
    stop_s = np.interp(wanted, [low, high], times[[row + 1, row]])
    times = np.union1d(times, stop_s)
    return ramp.at_times(times).replace(depth_nk=np.where(times < stop_s, ramp.values_at("depth_nk", times), depth_nk))


def ending_at(ramp: Ramp | None, depth_nk: float) -> Ramp:
    """The ramp with another final depth. Its last stretch aims there, unless it has passed that depth before."""
    if ramp is None:
        return Ramp([0, 1], depth_nk=[depth_nk] * 2)
    depths = ramp.depth_nk or (depth_nk,) * len(ramp.times_s)
    held = len(depths) - 1  # the row from which on the last depth is held
    while held and depths[held - 1] == depths[-1]:
        held -= 1
    if held:
        before = depths[held - 1]
        if depths[-1] < before < depth_nk:
            return _stopped_at(ramp, depth_nk)
        if held > 1 and not -1 < (depth_nk - before) / (depths[-1] - before) < 2:
            warn(
                f"to end at depth_nk = {depth_nk:g}, only the ramp's last stretch is changed, from {before:g} nK at "
                f"{ramp.times_s[held - 1]:g} s on, which makes a kink; give a ramp that falls to the lowest swept depth"
            )
    return ramp.replace(depth_nk=depths[:held] + (depth_nk,) * (len(depths) - held))
