"""Running jobs: their settings, their inputs and their notebooks."""
