"""What is derived from the rates: the steady state, passage times and noise."""
