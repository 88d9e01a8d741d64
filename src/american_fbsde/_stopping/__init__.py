"""Exercise rules: the fixed point that finds one, and what following it gives."""
