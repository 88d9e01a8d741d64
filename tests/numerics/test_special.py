import numpy as np
import pytest
from scipy import special, stats

from american_fbsde._numerics import special as ours
from american_fbsde._numerics.sobol import scramble, sobol_chunks


@pytest.mark.parametrize(
    ("function", "theirs", "reach"),
    [
        (ours.exp, np.exp, 250),
        (ours.expm1, np.expm1, 1e-6),
        (ours.expm1, np.expm1, 30),
        (ours.normal_pdf, stats.norm.pdf, 20),
        (ours.normal_cdf, special.ndtr, 20),
    ],
)
def test_special_functions_match_scipy(function, theirs, reach):
    x = np.linspace(-reach, reach, 2001)
    np.testing.assert_allclose([function(value) for value in x], theirs(x), rtol=2e-13)
    assert np.isnan(function(np.nan))


def test_scrambled_points_keep_one_in_each_elementary_box():
    keys = np.random.default_rng(0).integers(2**64, size=(2, 2), dtype=np.uint64)
    first, second = np.split(scramble(next(sobol_chunks(2, 8, 256)), 8, keys), 2, axis=1)
    assert not np.array_equal(first, second)
    for columns in 2 ** np.arange(9):
        counts = np.histogram2d(*first, bins=(columns, 256 // columns), range=[(0, 1)] * 2)[0]
        assert (counts == 1).all()


def test_the_logarithm_and_the_sine_match_numpy():
    x, angles = np.geomspace(1e-17, 1, 2001), np.linspace(-np.pi / 2, np.pi / 2, 2001)
    np.testing.assert_allclose([ours.log(value) for value in x], np.log(x), rtol=2e-13)
    found = np.transpose([ours.sine_and_cosine(angle) for angle in angles])
    np.testing.assert_allclose(found, [np.sin(angles), np.cos(angles)], rtol=0, atol=1e-15)
