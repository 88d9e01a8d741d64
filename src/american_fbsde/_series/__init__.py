"""The American series: expand, by the paper's particles or by two ways with no bandwidth."""
