import math
from fractions import Fraction

import pytest
import sympy as sp

from american_fbsde._problem.trees import child_budgets, coefficient, size, trees


def test_counts_are_those_of_rooted_trees():
    assert [len(trees(n)) for n in range(1, 9)] == [1, 1, 2, 4, 9, 20, 48, 115]  # OEIS A000081


def test_order_4_has_the_papers_coefficients():
    leaf = ()
    assert {tree: coefficient(tree) for tree in trees(4)} == {
        (leaf, leaf, leaf): Fraction(-1, 6),
        ((leaf,), leaf): -1,
        (((leaf,),),): -1,
        ((leaf, leaf),): Fraction(-1, 2),
    }


def test_trees_solve_the_scalar_equation_through_order_6():
    """The series of v = ε f(-v), by fixed-point iteration, has the same combinatorics."""
    eps, f = sp.symbols("eps"), sp.symbols("f0:6")
    v = sp.Poly(0, eps)
    for n in range(1, 7):
        full = eps * sum(f[k] * (-v) ** k * sp.Rational(1, math.factorial(k)) for k in range(n))
        v = sp.Poly(full, eps).slice(0, n + 1)

    def value(tree):
        return f[len(tree)] * math.prod(map(value, tree))

    for n in range(1, 7):
        assert sp.expand(v.nth(n) - sum(coefficient(t) * value(t) for t in trees(n))) == 0


@pytest.mark.parametrize("order", range(1, 9))
def test_the_particle_system_has_room_for_every_tree(order):
    def fits(tree, budget):
        budgets = child_budgets(budget)
        return size(tree) <= budget and len(tree) <= len(budgets) and all(map(fits, tree, budgets))

    assert all(fits(tree, order) for n in range(1, order + 1) for tree in trees(n))
