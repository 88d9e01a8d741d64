"""Deterministic machinery: grids, and the series of the edge."""
