"""Every collision as a quantum jump: the whole gas, with or without its mean field."""
