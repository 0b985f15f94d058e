"""Turns pydantic's findings into sentences that name the key and the fix."""

import re
from collections.abc import Collection, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ..errors import InputError, suggest
from .alternative_units import SPELLINGS, own_name
from .unit_checks import unit_hint

AnyModel = TypeVar("AnyModel", bound=BaseModel)

_PAPER_SYMBOLS = {"z": "backoff_factor", "pmax": "max_power_w", "max_episode_steps": "episode_steps"}
_MOST_SHOWN = 5


class UnknownKeywordError(InputError, TypeError):
    """Also Python's usual error, in its usual words, by which libraries learn what an env does not take."""


def validate(
    model: type[AnyModel],
    settings: Mapping[str, Any],
    source: str,
    keywords: Collection[str] = (),
    context: Any = None,
) -> AnyModel:
    """Build `model`, or raise one InputError that starts with `source`. `keywords` came from a call."""
    try:
        return model.model_validate(settings, context=context)
    except ValidationError as error:
        faults = error.errors()
    # Follow-on findings: a misspelt key is also missing, and a list without its bad items is too short.
    faults = [fault for fault in faults if fault["type"] not in ("missing", "too_short")] or faults
    lines = [_describe(fault, model, settings) for fault in faults[:_MOST_SHOWN]]
    if len(faults) > _MOST_SHOWN:
        lines.append(f"and {len(faults) - _MOST_SHOWN} more.")
    message = f"{source}: " + "\n  ".join(lines)
    if unknown := [key for key in keywords if key not in model.model_fields and key not in SPELLINGS]:
        usual_words = ", ".join(f"unexpected keyword argument {key!r}" for key in unknown[:_MOST_SHOWN])
        raise UnknownKeywordError(f"{message} ({usual_words})")
    raise InputError(message)


def _describe(fault: Any, model: type[BaseModel], settings: Mapping[str, Any]) -> str:
    location, kind, value = fault["loc"], fault["type"], fault["input"]
    if kind == "extra_forbidden":
        key, owner = str(location[-1]), location[:-1]
        known = list(_table_at(model, owner).model_fields)
        known += [other for other, spelling in SPELLINGS.items() if spelling.setting in known]
        meant = _PAPER_SYMBOLS.get(key.casefold(), key)
        hint = suggest(meant if meant in known else key, known)
        if owner and own_name(key) in model.model_fields:
            hint = "Move it above the first [[table]]: a key belongs to the table before it."
        return f"{_place(owner, settings)}unknown key {key!r}. {hint}"
    place = _place(location, settings)
    if kind == "missing":
        return f"{place}is missing. Add it."
    if kind == "value_error":
        return f"{place}{fault['ctx']['error']}"
    if kind == "too_short" and isinstance(value, str):
        return f"{place}is empty. Give it a name."
    if kind in ("too_long", "too_short"):
        return f"{place}{fault['msg'].replace('Tuple ', '').replace(' after validation', '')}."
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+(,\d+)+(\.\d+)?\s*", value):
        return f"{place}{value!r} {_without_comma(value.strip(), whole=kind.startswith('int_'))}"
    rule = fault["msg"].replace("Input should", "must").replace("a valid tuple", "a list")
    rule = re.sub(r", unable to parse.*|, got a number.*| or instance of \w+", "", rule)
    if isinstance(value, float) and value != value:
        rule = "must be a finite number"
    key = next((part for part in reversed(location) if isinstance(part, str)), "")
    return f"{place}{rule}, not {repr(value)[:80]}. {unit_hint(key, value)}".rstrip()


def _table_at(model: type[BaseModel], location: tuple[Any, ...]) -> type[BaseModel]:
    """Returns the model of the table at a location such as ("ue", 1, "links", 0)."""
    for key in location:
        if isinstance(key, str):
            annotation: Any = model.model_fields[key].annotation
            model = get_args(annotation)[0] if get_args(annotation) else annotation
    return model


def _without_comma(text: str, whole: bool) -> str:
    """The fix for a number with a comma, which may mark thousands or decimals."""
    joined, decimal = text.replace(",", ""), text.replace(",", ".")
    may_be_decimal = decimal.count(".") == 1 and not whole
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        if may_be_decimal:
            return f"has a comma. Write {joined} if it marks thousands, or {float(decimal):g} if decimals."
        return f"has a thousands separator. Write {joined}."
    if may_be_decimal:
        return f"has a decimal comma. Write {decimal}."
    return f"must be one {'whole ' * whole}number, without a comma."


def _place(location: tuple[Any, ...], settings: Any) -> str:
    """("ue", 1, "position_m") as "ue 'B': position_m: "."""
    words: list[str] = []
    for part in location:
        try:
            settings = settings[part]
        except (KeyError, IndexError, TypeError):
            settings = None
        if isinstance(part, int) and words:
            name = settings.get("name") if isinstance(settings, Mapping) else None
            words[-1] += f" {name!r}" if name else f" {part + 1}"
        else:
            words.append(str(part))
    return "".join(f"{word}: " for word in words)
