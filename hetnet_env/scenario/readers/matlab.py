"""A program that copies the numeric arrays of a MATLAB v5 file into an .npz: matlab.py IN OUT MOST_VALUES.

It runs in a process of its own, because SciPy's reader can crash on a damaged file.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Fields and cells are named as in MATLAB."""
    if issparse(value):
        is_mask = value.dtype.kind in "bu" and (value.data == 1).all()
        if not is_mask:
            yield name, value
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "fiuc":
        yield name, value
    elif value.dtype.names or value.dtype.kind == "O":
        for number, item in enumerate(value.ravel(order="F"), start=1):
            if value.dtype.names is None:
                yield from _arrays(f"{name}{{{number}}}", item)
            for field in value.dtype.names or ():
                yield from _arrays(f"{name}{f'({number})' * (value.size > 1)}.{field}", item[field])


def _main(path: str, copy: str, most_values: str) -> None:
    if (count := sum(math.prod(shape) for _, shape, _ in whosmat(path))) > int(most_values):
        sys.exit(f"its {count:,} values are over the limit of {int(most_values):,}")
    found = (
        pair for name, value in loadmat(path).items() if name[:2] != "__" for pair in _arrays(name, value)
    )
    arrays: dict[str, Any] = {f"/{name}": array for name, array in found}  # no name may be one of savez's own
    if (count := sum(math.prod(array.shape) for array in arrays.values())) > int(most_values):
        sys.exit(f"its {count:,} values are over the limit of {int(most_values):,}")
    arrays = {name: array.toarray() if issparse(array) else array for name, array in arrays.items()}
    np.savez(copy, **arrays)


if __name__ == "__main__":
    _main(*sys.argv[1:])
