"""What the tests hold our method to."""

import numpy as np
import qutip

import bec_jumps as bj

THEIRS = {"method": "vern9", "atol": 1e-13, "rtol": 1e-11, "nsteps": 10**6, "store_states": True}


def interpolated(rates):
    """The Liouvillian of rates that vary, made by QuTiP from the constant operators at the table's times."""
    hats = [qutip.coefficient(hat, tlist=rates.times.copy(), order=1) for hat in np.eye(rates.times.size)]
    generators = [qutip.liouvillian(None, bj.jump_operators(rates.at(time))) for time in rates.times]
    return qutip.QobjEvo([list(term) for term in zip(generators, hats, strict=True)])
