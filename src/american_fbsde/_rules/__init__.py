"""What ``solve`` and ``regress`` share: paths that follow a rule, and what it earns."""
