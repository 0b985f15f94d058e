"""Pickles arrays that kernels write to, out of the sight of other picklers.

Ray and joblib treat each array they see by itself. It may come back read-only, mapped from a file that other
workers share, or as two arrays where there were two references to one.
"""

import io
import pickle
from typing import Any

import cloudpickle


def pack(value: Any, apart: list[Any]) -> tuple[bytes, list[Any]]:
    """The objects in `apart` are left to the caller's pickler, so a deep copy shares their functions."""
    places = {id(item): place for place, item in enumerate(apart)}

    class Packer(cloudpickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

    packed = io.BytesIO()
    Packer(packed).dump(value)
    return packed.getvalue(), apart


def unpack(packed: bytes, apart: list[Any]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return apart[place]

    return Unpacker(io.BytesIO(packed)).load()
