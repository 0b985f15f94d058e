"""The products of small matrices, against NumPy's."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetnet_env.kernels.matrices import matrix_times_vector, vector_times_matrix


@numba.njit
def both_products(matrix, vector, results):
    matrix_times_vector(matrix, vector, results[0])
    vector_times_matrix(vector, matrix, results[1])


@pytest.mark.parametrize("size", [0, 1, 2, 3, 4, 5, 6, 7, 8, 37])
def test_they_equal_numpys_at_any_size(size):
    rng = np.random.default_rng(size)
    matrix = rng.normal(size=(size, size))
    vector = rng.normal(size=size)
    results = np.full((2, size), np.nan)
    both_products(matrix.ravel(), vector, results)
    assert_allclose(results, [matrix @ vector, vector @ matrix], atol=1e-12)
