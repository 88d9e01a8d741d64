"""Prices that need no particles: finite differences, and the series of the exercise boundary."""
