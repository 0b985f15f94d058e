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


def rows_and_slices(start, stop, cube):
    part = cube[start:stop]
    row = cube[start % 4 - 4, -1]
    row[stop:][:2] = -1.0
    if len(part):
        part[-1][0][start:][::2] = -2.0
    return part.size, part.shape, part.strides[1:], len(row[:stop]), row[start:stop].sum(), cube[1].size


def builtins_and_arithmetic(whole, real):
    small = np.float32(real)
    return (
        min(whole, real),
        max(real, whole, 0.5),
        max(1.5, real),
        min(np.uint32(3), whole),
        int(min(max(-9.0, real), 9.0)),
        int(np.uint8(200)) * 2,
        whole / 4 - real * 3,
        small * small,
        whole <= real,
        real != real,
    )


compiled_slices = kernel(rows_and_slices)
compiled_builtins = kernel(builtins_and_arithmetic)


@given(st.integers(-7, 7), st.integers(-7, 7))
def test_rows_and_slices_work_as_in_numpy(start, stop):
    def outcome(function):
        cube = np.arange(60.0).reshape(4, 3, 5)
        return function(start, stop, cube), cube.tolist()

    assert outcome(compiled_slices) == outcome(rows_and_slices)


@given(st.integers(-5, 5), st.integers(-99, 99).map(lambda eighths: eighths / 8) | st.just(np.nan))
def test_min_max_int_and_arithmetic_work_as_in_python(whole, real):
    np.testing.assert_array_equal(compiled_builtins(whole, real), builtins_and_arithmetic(whole, real))
