"""Products of a small square matrix and a vector. The matrix is flat, with one row after another.

The rows are so short that starting a loop costs as much as running it. So each loop takes four rows at once.
"""

import numpy as np

from .arrays import fill
from .jit import inline, inline_sum


@inline_sum
def matrix_times_vector(matrix: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    size = len(vector)
    for first in range(0, size, 4):
        a, b, c, d = _four_rows(first, size)
        row_a, row_b, row_c, row_d = _rows_at(matrix, size, a, b, c, d)
        sum_a = sum_b = sum_c = sum_d = 0.0
        for column in range(size):
            sum_a += row_a[column] * vector[column]
            sum_b += row_b[column] * vector[column]
            sum_c += row_c[column] * vector[column]
            sum_d += row_d[column] * vector[column]
        result[a], result[b], result[c], result[d] = sum_a, sum_b, sum_c, sum_d


@inline
def vector_times_matrix(vector: np.ndarray, matrix: np.ndarray, result: np.ndarray) -> None:
    size = len(vector)
    fill(result, 0.0)
    for first in range(0, size, 4):
        a, b, c, d = _four_rows(first, size)
        row_a, row_b, row_c, row_d = _rows_at(matrix, size, a, b, c, d)
        # A row that is repeated must count only once.
        of_a, of_b, of_c, of_d = vector[a], vector[b] * (b > a), vector[c] * (c > b), vector[d] * (d > c)
        for column in range(size):
            result[column] += (of_a * row_a[column] + of_b * row_b[column]) + (
                of_c * row_c[column] + of_d * row_d[column]
            )


@inline
def _four_rows(first: int, size: int) -> tuple[int, int, int, int]:
    """The last row is repeated in place of those that the matrix lacks."""
    return first, min(first + 1, size - 1), min(first + 2, size - 1), min(first + 3, size - 1)


@inline
def _rows_at(matrix: np.ndarray, size: int, a: int, b: int, c: int, d: int) -> tuple[np.ndarray, ...]:
    """Each result runs from the start of its row to the end of the matrix."""
    return matrix[a * size :], matrix[b * size :], matrix[c * size :], matrix[d * size :]
