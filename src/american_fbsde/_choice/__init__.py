"""The calls that need more than one method: ``price`` chooses one, and ``expand`` checks by one."""
