"""One model of each hard kind: smooth, with time in its state, with a kink, and with jumps."""

from hard_checks import QUICK_ROWS, assert_regress_meets, assert_solve_and_its_bound_meet, for_rows
from hard_models import hard_rows

one_of_each = for_rows(row for n, row in enumerate(hard_rows()) if n in QUICK_ROWS)


@one_of_each
def test_solve_is_right_or_refuses_and_its_bound_is_true(option, model, row):
    assert_solve_and_its_bound_meet(option, model, row)


@one_of_each
def test_regress(option, model, row):
    assert_regress_meets(option, model, row)
