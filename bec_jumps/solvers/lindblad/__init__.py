"""The Lindblad form, in QuTiP. Importing any part of it makes `method="reachable"` known to `mesolve`."""

from .library import qutip
from .method.integrator import ReachableIntegrator

qutip.MESolver.add_integrator(ReachableIntegrator, ReachableIntegrator.method)
