"""Periodic orbits by collocation: the machinery behind `cycle` and `cycle_branches`."""
