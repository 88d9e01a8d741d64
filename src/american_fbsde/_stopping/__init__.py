"""Exercise rules: from the fixed point (solve) or by regression (regress), and their bounds."""
