"""Technical noise: each shot starts with an N and a T of its own, and is followed through the onset as such.

A few `starts` are solved. Their `curves` are interpolated to a fine `mixture` of shots, which serves the means and
spreads, the jump rates and the fits alike.
"""
