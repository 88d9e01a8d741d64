"""Terms by trees: the paper's particles, and two ways to the terms with no bandwidth."""
