"""Writes the LLVM code that indexes a contiguous array, for `lowering.py`.

Numba's own code serves arrays of any layout and slices of any stride, and is several times as long.
"""

from functools import partial
from typing import Any

from numba.core import cgutils, types


class ContiguousArray:
    """An array in the function that is being written. Its methods take and return LLVM's values."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._builder = builder
        self._field = partial(context.data_model_manager[kind].get, builder, value)
        self._lengths = cgutils.unpack_tuple(builder, self._field("shape"))
        self._context = context

    def address(self, places: list[Any], kinds: list[Any]) -> Any:
        """Return where `array[places]` starts. There is a whole number for each of the first axes."""
        builder = self._builder
        offset = None
        for place, kind, length in zip(places, kinds, self._lengths, strict=False):
            place = self._context.cast(builder, place, kind, types.intp if kind.signed else types.uintp)
            if kind.signed:
                place = self._counted_from_start(place, length)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        for length in self._lengths[len(places) :]:
            offset = builder.mul(offset, length)
        return builder.gep(self._field("data"), [offset])

    def row(self, result_type: Any, places: list[Any], kinds: list[Any]) -> Any:
        """Return `array[places]`, where those leave some axes over."""
        return self._view(result_type, self.address(places, kinds), self._lengths[len(places) :])

    def part(self, result_type: Any, bounds: Any) -> Any:
        """Return `array[start:stop]`."""
        builder = self._builder
        length, *other_lengths = self._lengths
        start, stop, _ = cgutils.unpack_tuple(builder, bounds)
        start = self._clamp(self._counted_from_start(start, length), length.type(0), length)
        stop = self._clamp(self._counted_from_start(stop, length), start, length)
        data = self.address([start], [types.uintp])
        return self._view(result_type, data, [builder.sub(stop, start), *other_lengths])

    def _view(self, kind: Any, data: Any, lengths: list[Any]) -> Any:
        builder = self._builder
        n_items = lengths[0]
        for length in lengths[1:]:
            n_items = builder.mul(n_items, length)
        strides = cgutils.unpack_tuple(builder, self._field("strides"))[-len(lengths) :]
        fields = {
            "nitems": n_items,
            "itemsize": self._field("itemsize"),
            "data": data,
            "shape": cgutils.pack_array(builder, lengths),
            "strides": cgutils.pack_array(builder, strides),
        }
        model = self._context.data_model_manager[kind]
        view = model.get_value_type()(None)
        for name, value in fields.items():
            view = model.set(builder, view, value, name)
        return view

    def _counted_from_start(self, place: Any, length: Any) -> Any:
        """A negative index counts from the end."""
        is_negative = self._builder.icmp_signed("<", place, place.type(0))
        return self._builder.select(is_negative, self._builder.add(place, length), place)

    def _clamp(self, value: Any, low: Any, high: Any) -> Any:
        builder = self._builder
        value = builder.select(builder.icmp_signed("<", value, low), low, value)
        return builder.select(builder.icmp_signed(">", value, high), high, value)
