"""A program that copies the numeric arrays of a MATLAB v5 file into an .npz: matlab.py IN OUT MAX_VALUES.

It runs in a process of its own, because SciPy's reader can crash on a damaged file.
"""

import math
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse


def _find_arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yields the full and sparse arrays of numbers in a variable, with names such as `a(2).b` and `a{2}`."""
    if issparse(value):
        is_mask = value.dtype.kind in "bu" and (value.data == 1).all()
        if not is_mask:
            yield name, value
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.kind in "fiuc":
        yield name, value
    elif value.dtype.names:
        for number, struct in enumerate(value.ravel(order="F"), start=1):
            struct_name = f"{name}({number})" if value.size > 1 else name
            for field in value.dtype.names:
                yield from _find_arrays(f"{struct_name}.{field}", struct[field])
    elif value.dtype.kind == "O":
        for number, cell in enumerate(value.ravel(order="F"), start=1):
            yield from _find_arrays(f"{name}{{{number}}}", cell)


def _check_size(shapes: Iterable[tuple[int, ...]], max_values: int) -> None:
    if (count := sum(map(math.prod, shapes))) > max_values:
        sys.exit(f"its {count:,} values are over the limit of {max_values:,}")


def _convert(mat_path: str, npz_path: str, max_values: int) -> None:
    _check_size((shape for _, shape, _ in whosmat(mat_path)), max_values)
    arrays: dict[str, Any] = {}
    for variable, value in loadmat(mat_path).items():
        if not variable.startswith("__"):
            arrays.update(_find_arrays(variable, value))
    # The first check could not see into structs and cells.
    _check_size((array.shape for array in arrays.values()), max_values)
    # The slash keeps a name apart from the names of savez's own arguments.
    arrays = {f"/{name}": array.toarray() if issparse(array) else array for name, array in arrays.items()}
    np.savez(npz_path, **arrays)


if __name__ == "__main__":
    _convert(sys.argv[1], sys.argv[2], int(sys.argv[3]))
