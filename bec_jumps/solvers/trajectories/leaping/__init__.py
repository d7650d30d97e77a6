"""Trajectories that take many jumps at once.

Around a state, the rates are fitted by polynomials (`patches`). On those, the first four cumulants of the change in N0
are integrated over a leap (`cumulants`), which is then judged against the tolerance (`leap`). A path (`paths`) takes
the longest leaps that pass, and single jumps where none does.
"""
