"""Code shared by the workflow's rules and notebooks. None of it is public."""
