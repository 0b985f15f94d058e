"""The error for bad input, the warning for suspicious input, and the wording that points to a fix."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np

_MAX_CHOICES_LISTED = 60


class InputError(ValueError):
    """A setting, file, action or policy that cannot be used.

    The message names the cause and the fix, and for a file also its path and, where known, the line. The
    `hetnet` command prints it without a traceback and exits with status 2. It is a `ValueError`.

    Example:
        >>> from hetnet_env import InputError, load_scenario
        >>> try:
        ...     load_scenario(n_ues=0)
        ... except InputError as error:
        ...     print(error)
        scenario paper: n_ues: must be greater than or equal to 1, not 0.
    """


def warn(message: str) -> None:
    """Warns of input that runs but is probably a mistake. Python's default filter shows each message once."""
    warnings.warn(message, UserWarning, stacklevel=2)


def nearest_choice(word: str, choices: Iterable[str]) -> str | None:
    """Returns the choice that a misspelt word probably means, or None if none is like it."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word.casefold()
    near = get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    # A name without its unit is the commonest mistake, and too short for difflib to match.
    near = near or [choice for choice in by_folded if choice.startswith(folded + "_")]
    near = near or get_close_matches(folded, by_folded, n=1, cutoff=0.5)
    return by_folded[near[0]] if near else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Returns a sentence that names the choice nearest to a misspelt word, or else lists the choices."""
    names = list(dict.fromkeys(choices))
    nearest = nearest_choice(word, names)
    if nearest is not None:
        return f"Did you mean {nearest!r}?"
    ending = ", ..." if len(names) > _MAX_CHOICES_LISTED else "."
    return f"Choose from: {', '.join(names[:_MAX_CHOICES_LISTED])}{ending}"


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


def finite_array(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return a copy of `value` as floats, or refuse it by name."""
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers of shape {shape}, not {repr(value)[:80]}.") from None
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Look for a division by zero or a logarithm of zero.")
    return array
