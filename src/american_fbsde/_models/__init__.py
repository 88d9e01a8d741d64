"""The built-in models, Black-Scholes and Heston, and the posing of any model's problem."""

from .posing import problem_of, stored_problem
