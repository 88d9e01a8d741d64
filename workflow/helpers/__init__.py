"""Code shared by the workflow's rules and notebooks. None of it is public."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
