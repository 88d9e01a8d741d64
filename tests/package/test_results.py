"""What every result tells, beside its price."""

import pickle

import numpy as np
import pandas as pd
import pytest

import american_fbsde as af
from known import MODEL, PUT, ROOT

CALLS = {
    "solve": lambda seed: af.solve(PUT, MODEL, 20_000, seed),
    "regress": lambda seed: af.regress(PUT, MODEL, 4, 4000, seed),
}


def test_a_series_goes_into_pandas():
    series = af.expand(PUT, MODEL, 2, af.Kernel(1), 10_000)
    table = pd.DataFrame(series.records()).set_index("order")
    assert list(table.term) == list(series.terms) and list(table.bandwidth) == [0, 0, 1]
    assert tuple(table.loc[2, ["partial_sum", "partial_sum_stderr"]]) == (
        series.price,
        series.stderr,
    )


@pytest.mark.parametrize("call", CALLS)
def test_the_noise_is_what_other_seeds_show(call):
    table = pd.DataFrame(row for seed in range(40) for row in CALLS[call](seed).records())
    assert (table.noise <= table.stderr).all()
    assert np.sqrt(np.mean(table.noise**2)) == pytest.approx(table.price.std(), rel=0.35)


def test_the_noise_is_printed_only_where_it_is_not_the_whole_error():
    american, bermudan = af.regress(PUT, MODEL, paths=4000), CALLS["regress"](0)
    assert f"{american.noise:.2g}" in repr(american) and "of which noise" in repr(american)
    assert bermudan.noise == bermudan.stderr and "noise" not in repr(bermudan)
    assert pickle.loads(pickle.dumps(american)).noise == american.noise < american.stderr


def test_a_result_stored_without_its_noise_has_none():
    stored = pickle.loads((ROOT / "tests/data/release_4/stored.pickle").read_bytes())
    for result in stored["results"].values():
        assert result.noise is None and result.records()[0]["price"] == result.price
