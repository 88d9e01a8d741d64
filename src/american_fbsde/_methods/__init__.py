"""Estimators of the terms. Each sees its option and model only as a Problem."""
