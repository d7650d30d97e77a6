"""Scripts for the figures, the validation and the benchmarks. Run them with `python -m` from the top folder."""
