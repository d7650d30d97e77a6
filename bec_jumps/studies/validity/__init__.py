"""Whether a model describes a gas: its conditions, measured and judged."""
