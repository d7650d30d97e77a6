"""The best ramp for a goal, within limits."""
