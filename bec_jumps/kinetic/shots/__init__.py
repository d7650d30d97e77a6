"""Every collision as a quantum jump: whole shots of the ideal gas, with N and the energy conserved exactly."""
