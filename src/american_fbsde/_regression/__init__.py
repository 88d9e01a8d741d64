"""``regress``: Longstaff and Schwartz's rule, its duality gap and its gradient."""
