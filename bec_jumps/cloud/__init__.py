"""Physics: trap modes, occupations and collision sums. Knows no solver."""
