"""The shortened compiler against Python itself, on the constructs that it writes in its own way."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hetnet_env.kernels.jit import kernel


def loops_and_elements(start, stop, table, flags):
    last = -1
    for row in range(start, stop):
        if row == 2:
            continue
        for column in range(row):
            table[row, -1 - column] += row * table[column, row]
            if table[row, -1 - column] > 60:
                break
        flags[row] = table[-row, row] % 2
        last = row
    for row in range(stop, start, -2):
        table[row][0] += flags[-row]
    for row in range(np.uint32(max(start, 0)), np.uint32(max(stop, 0))):
        table[row, np.uint8(1)] -= 1
    return last


compiled = kernel(loops_and_elements)


@given(st.integers(-5, 5), st.integers(-5, 5))
def test_loops_and_elements_work_as_in_python(start, stop):
    def outcome(function):
        table = np.arange(36.0).reshape(6, 6)
        flags = np.zeros(6, bool)
        return function(start, stop, table, flags), table.tolist(), flags.tolist()

    assert outcome(compiled) == outcome(loops_and_elements)
