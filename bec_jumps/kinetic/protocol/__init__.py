"""The ramp as the equations follow it: its parameters at each time, and the legs between its corners."""
