"""A method for `qutip.mesolve` that steps only those elements of ρ which the Liouvillian reaches from the start."""
