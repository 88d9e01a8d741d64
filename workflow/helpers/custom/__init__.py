"""A user's own table of cases."""
