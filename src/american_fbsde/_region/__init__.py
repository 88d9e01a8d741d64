"""``solve``: the exercise region as a fixed point, its bounds and its gradient."""
