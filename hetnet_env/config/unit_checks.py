"""Finds values that can be simulated, but are probably in the wrong unit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from .setting import Usual, table_model, usual_values
from .usual import IN_METRES

_MIN_SPAN_M = 10.0
_MAX_SPAN_M = 2e5
_MIN_USUAL_LOSS_DB = 20.0
_MAX_USUAL_LOSS_DB = 190.0


def unusual_values(model: type[BaseModel], settings: Mapping[str, Any]) -> Iterator[str]:
    """Yields a sentence for each key that has an unusual value, however many tables repeat it."""
    usual = usual_values(model)
    for key, value in settings.items():
        table = table_model(model, key)
        if table is not None:
            yield from _unusual_in_tables(table, key, value)
        elif key in usual and usual[key].hint(value):
            yield _describe(key, value, usual[key])


def _unusual_in_tables(table: type[BaseModel], table_name: str, entries: Any) -> Iterator[str]:
    unreported = usual_values(table)
    for number, entry in enumerate(entries if isinstance(entries, list | tuple) else (), start=1):
        fields = dict(entry)
        for key, value in fields.items():
            if key in unreported and unreported[key].hint(value):
                sentence = _describe(key, value, unreported.pop(key))
                yield f"{table_name} {fields.get('name', number)!r}: {sentence}"


def _describe(key: str, value: Any, usual: Usual) -> str:
    numbers = np.asarray(value, float)
    shown = ", ".join(f"{number:g}" for number in numbers.flat)
    if numbers.ndim:
        shown = f"[{shown}]"
    return f"{key} = {shown} is unusual. {usual.hint(value)}"


def position_problem(station_m: np.ndarray, ue_m: np.ndarray) -> str:
    """Returns what is odd about one network's positions, each [count, 2], or ""."""
    all_m = np.vstack([station_m, ue_m])
    span_m = _span_m(all_m)
    if 0 < span_m < 1 < np.abs(all_m).max() <= 180:
        return f"span only {span_m:.3g} m, and look like degrees. Project them to metres."
    if 0 < span_m < _MIN_SPAN_M:
        return f"span only {span_m:.3g} m. {IN_METRES}"
    if 0 < _span_m(station_m) < _MIN_SPAN_M:
        return f"put all stations within {_span_m(station_m):.3g} m of each other. {IN_METRES}"
    if _span_m(ue_m) > 0 and np.abs(ue_m).max() < _MIN_SPAN_M / 2 < np.abs(station_m).max() / 20:
        return f"put all UEs within {np.abs(ue_m).max():.3g} m of the origin. {IN_METRES}"
    if span_m > _MAX_SPAN_M:
        return f"span {span_m / 1000:,.0f} km. Give them all in metres from one origin."
    return ""


def _span_m(position_m: np.ndarray) -> float:
    return float(np.ptp(position_m, axis=0).max())


def loss_problem(loss_db: np.ndarray) -> str:
    """Returns what is odd about the result of a `path_loss` function, or ""."""
    lower_quartile_db, median_db = np.quantile(loss_db, [0.25, 0.5])
    if loss_db.min() > 0 and median_db < 1:
        return "look like linear gains. Return the loss in dB: -10 * np.log10(gain)."
    if median_db < 0:
        return "are negative, like gains in dB. Return the loss, which is positive."
    if median_db < _MIN_USUAL_LOSS_DB:
        return (
            f"are only about {median_db:.3g} dB. Return 10 * np.log10 of the loss, for distances in metres."
        )
    if lower_quartile_db > _MAX_USUAL_LOSS_DB:
        return (
            f"are about {median_db:.3g} dB, which no signal survives. Return dB, not a ratio, "
            "and give a formula for km distance_m / 1000."
        )
    return ""
