"""The calls that users make: checks, defaults, warnings, results."""
