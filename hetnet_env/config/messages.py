"""Turns pydantic's errors into sentences that name the key and the fix."""

import re
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ..errors import InputError, suggest
from .setting import ANY_VALUE, spellings_of, table_model, usual_values

AnyModel = TypeVar("AnyModel", bound=BaseModel)

_NAMES_ELSEWHERE = {"z": "backoff_factor", "pmax": "max_power_w", "max_episode_steps": "episode_steps"}
# These are no settings, but arguments that only some envs take.
_ARGUMENTS_OF_BATCHES = {
    "autoreset_mode": "Only a batch of ours takes it. For copies of a single env, such as the Turns env, "
    "give gym.make_vec vector_kwargs={'autoreset_mode': ...}.",
    "threads": "Only gym.make_vec('DualConnHetNet-v0') in its default mode and multi_agent_env take it.",
    "num_envs": "It is gym.make_vec's. multi_agent_env, sb3_env and differentiable_env call it n_networks.",
    "n_networks": "multi_agent_env, sb3_env and differentiable_env take it. gym.make_vec calls it num_envs.",
}
_MAX_ERRORS_SHOWN = 5

# What a value must be, by the type of pydantic's error. The braces are filled from the error's context.
_RULES = {
    "greater_than": "must be greater than {gt}",
    "greater_than_equal": "must be greater than or equal to {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be less than or equal to {le}",
    "finite_number": "must be a finite number",
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "must be a valid integer"),
    **dict.fromkeys(("float_type", "float_parsing"), "must be a valid number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "must be true or false"),
    **dict.fromkeys(("dict_type", "model_type"), "must be a valid dictionary"),
    **dict.fromkeys(("tuple_type", "list_type"), "must be a list"),
    "string_type": "must be a valid string",
}


class UnknownKeywordError(InputError, TypeError):
    """An unknown setting that was given as a keyword.

    It is also Python's usual error, in its usual words, by which libraries learn what an env does not take.
    """


def validate(
    model: type[AnyModel],
    settings: Mapping[str, Any],
    source: str,
    keywords: Collection[str] = (),
    context: Any = None,
) -> AnyModel:
    """Builds `model`, or raises one InputError that starts with `source`. `keywords` came from a call."""
    try:
        return model.model_validate(settings, context=context)
    except ValidationError as error:
        faults = error.errors()
    # Some follow from others: a misspelt key is also missing, and a list without its bad items is too short.
    faults = [fault for fault in faults if fault["type"] not in ("missing", "too_short")] or faults
    lines = [_describe(fault, model, settings) for fault in faults[:_MAX_ERRORS_SHOWN]]
    if len(faults) > _MAX_ERRORS_SHOWN:
        lines.append(f"and {len(faults) - _MAX_ERRORS_SHOWN} more.")
    message = f"{source}: " + "\n  ".join(lines)
    known = _keys(model)
    unknown = [key for key in keywords if key not in known]
    if unknown:
        usual_words = ", ".join(f"unexpected keyword argument {key!r}" for key in unknown[:_MAX_ERRORS_SHOWN])
        raise UnknownKeywordError(f"{message} ({usual_words})")
    raise InputError(message)


def _keys(model: type[BaseModel]) -> list[str]:
    return [*model.model_fields, *(spelling.name for spelling in spellings_of(model).values())]


def _describe(fault: Any, model: type[BaseModel], settings: Mapping[str, Any]) -> str:
    location = fault["loc"]
    kind = fault["type"]
    value = fault["input"]
    context = fault.get("ctx", {})
    table, key = _table_and_key(model, location)
    if kind == "extra_forbidden":
        return f"{_place(location[:-1], settings)}unknown key {key!r}. {_key_hint(key, table, model)}"
    place = _place(location, settings)
    if kind == "missing":
        return f"{place}is missing. Add it."
    if kind == "value_error":
        return f"{place}{context['error']}"
    if kind == "too_short" and isinstance(value, str):
        return f"{place}is empty. Give it a name."
    if kind == "too_short":
        return f"{place}should have at least {context['min_length']} item, not {context['actual_length']}."
    if kind == "too_long":
        return f"{place}should have at most {context['max_length']} items. Use fewer."
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+(,\d+)+(\.\d+)?\s*", value):
        return f"{place}{value!r} {_without_comma(value.strip(), whole=kind.startswith('int_'))}"
    if isinstance(value, float) and value != value:
        rule = _RULES["finite_number"]
    elif kind in _RULES:
        rule = _RULES[kind].format(**{name: _plain_bound(bound) for name, bound in context.items()})
    else:
        rule = fault["msg"]
    unit_hint = usual_values(table).get(key, ANY_VALUE).hint(value)
    return f"{place}{rule}, not {repr(value)[:80]}. {unit_hint}".rstrip()


def _plain_bound(bound: Any) -> Any:
    return int(bound) if isinstance(bound, float) and bound.is_integer() else bound


def _table_and_key(model: type[BaseModel], location: tuple[Any, ...]) -> tuple[type[BaseModel], str]:
    """Returns the model that has the last key of a location such as ("ue", 1, "name"), and that key."""
    keys = [part for part in location if isinstance(part, str)] or [""]
    for key in keys[:-1]:
        model = table_model(model, key) or model
    return model, keys[-1]


def _key_hint(key: str, table: type[BaseModel], model: type[BaseModel]) -> str:
    if table is not model and key in _keys(model):
        return "Move it above the first [[table]]: a key belongs to the table before it."
    if key in _ARGUMENTS_OF_BATCHES and "episode_steps" in table.model_fields:
        return _ARGUMENTS_OF_BATCHES[key]
    known = _keys(table)
    meant = _NAMES_ELSEWHERE.get(key.casefold(), key)
    return suggest(meant if meant in known else key, known)


def _without_comma(text: str, whole: bool) -> str:
    """Returns the fix for a number with a comma, which may mark thousands or decimals."""
    joined = text.replace(",", "")
    decimal = text.replace(",", ".")
    may_be_decimal = decimal.count(".") == 1 and not whole
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        if may_be_decimal:
            return f"has a comma. Write {joined} if it marks thousands, or {float(decimal):g} if decimals."
        return f"has a thousands separator. Write {joined}."
    if may_be_decimal:
        return f"has a decimal comma. Write {decimal}."
    return f"must be one {'whole number' if whole else 'number'}, without a comma."


def _place(location: tuple[Any, ...], settings: Any) -> str:
    """Writes ("ue", 1, "position_m") as "ue 'B': position_m: "."""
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
