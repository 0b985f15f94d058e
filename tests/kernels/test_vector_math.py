import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetnet_env.kernels.vector_math import cos_pi, direction_deg, exp2, fraction_of, log2, log2_ratio

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("ours", "theirs", "values", "atol"),
    [
        (
            log2,
            np.log2,
            np.append(10 ** RNG.uniform(-300, 300, 9999), 1 + 10 ** RNG.uniform(-16, 0, 9999)),
            0,
        ),
        (exp2, np.exp2, RNG.uniform(-1000, 1000, 9999), 0),
        (cos_pi, lambda x: np.cos(np.pi * x), np.linspace(0, 1, 9999), 2e-15),
    ],
)
def test_it_matches_numpy(ours, theirs, values, atol):
    @numba.njit
    def apply(values, results):
        for index in range(len(values)):
            results[index] = ours(values[index])

    results = np.empty_like(values)
    apply(values, results)
    assert_allclose(results, theirs(values), rtol=3e-15, atol=atol)


def test_the_functions_of_two_numbers_and_the_fraction_match_numpy():
    @numba.njit
    def apply(one, other, bits, results):
        for index in range(len(one)):
            results[0, index] = log2_ratio(abs(one[index]), abs(other[index]))
            results[1, index] = direction_deg(one[index], other[index])
            results[2, index] = fraction_of(bits[index])

    one = RNG.normal(size=9999) * 10 ** RNG.uniform(-90, 90, 9999)
    other = one * RNG.normal(size=9999) * 10 ** RNG.uniform(-3, 3, 9999)
    bits = np.append(RNG.integers(0, 2**52, 9997), [0, 2**52 - 1])
    results = np.empty((3, 9999))
    apply(one, other, bits, results)
    assert_allclose(results[0], np.log2(np.abs(one / other)), rtol=1e-15, atol=1e-15)
    assert_allclose(results[1], np.degrees(np.arctan2(other, one)), rtol=3e-15)
    assert_allclose(results[2], (bits + 0.5) / 2**52, rtol=0)
