"""The Lindblad form, in QuTiP."""
