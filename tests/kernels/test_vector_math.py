import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetnet_env.kernels.vector_math import cos_pi, exp2, log2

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
