"""Every collision as a quantum jump: the whole ideal gas, with N and the energy conserved exactly."""
