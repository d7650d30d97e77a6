"""The paper's clouds, which rethermalise at once: trap modes, occupations and rates. Knows no solver."""
