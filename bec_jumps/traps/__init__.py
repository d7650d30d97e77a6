"""A trap against time, harmonic or optical: what a laboratory reads off, and what the kinetic equations need."""
