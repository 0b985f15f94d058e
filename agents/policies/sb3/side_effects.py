"""Tells, without running it, whether a copy of a wrapper could reach anything outside itself.

The test errs on one side only: whatever it does not know to be harmless counts as a side effect.
"""

import builtins
import dis
import inspect
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import gymnasium as gym
import numpy as np

from .library_internals import attributes_of
from .pass_through import LIBRARIES, library_of

_HARMLESS_PACKAGES = LIBRARIES | {"abc", "builtins", "collections", "copy", "math", "numpy", "typing"}
_PLAIN_DATA = (type(None), int, float, str, bytes, slice, np.ndarray, np.generic, np.dtype, gym.Space)
_OUTPUT_NAMES = frozenset(
    {"open", "print", "input", "exec", "eval", "globals", "__import__"}
    | {"save", "savez", "savez_compressed", "savetxt", "tofile", "dump", "memmap"}
)
_OUTSIDE_OPERATIONS = ("IMPORT_NAME", "STORE_GLOBAL")


def may_have_side_effects(wrapper: Any, inner_envs: Iterable[Any]) -> bool:
    """Return whether a deep copy of the wrapper might write to a file, the screen or a shared object.

    The copy gets a stand-in for `inner_envs`, so they are not searched.
    """
    return _reaches_outside(wrapper, is_copied=True, seen={(id(env), True): env for env in inner_envs})


def _reaches_outside(value: Any, is_copied: bool, seen: dict[tuple[int, bool], Any]) -> bool:
    """Search `value` and all that it refers to. Only what `is_copied` with the wrapper is safe to change.

    `seen` holds the objects that were searched already, which also keeps their ids from being used again.
    """
    if isinstance(value, _PLAIN_DATA) or (id(value), is_copied) in seen:
        return False
    seen[id(value), is_copied] = value

    def any_of(parts: Iterable[Any], is_copied: bool) -> bool:
        return any(_reaches_outside(part, is_copied, seen) for part in parts)

    if inspect.ismodule(value):
        return value.__name__.partition(".")[0] not in _HARMLESS_PACKAGES
    if inspect.isclass(value):
        own_classes = [cls for cls in value.__mro__ if library_of(cls) not in _HARMLESS_PACKAGES]
        return any_of((member for cls in own_classes for member in _members(cls)), is_copied=False)
    if isinstance(value, FunctionType):
        enclosed = inspect.getclosurevars(value).nonlocals.values()
        if library_of(value) in _HARMLESS_PACKAGES:  # It may still enclose a function of the user's.
            return value.__name__ in _OUTPUT_NAMES or any_of(filter(callable, enclosed), is_copied=True)
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return _writes_outside(value) or any_of(
            [*enclosed, *defaults, *_globals_used(value)], is_copied=False
        )
    if inspect.ismethod(value):
        return any_of([value.__func__, value.__self__], is_copied)
    if isinstance(value, partial):
        return any_of([value.func, *value.args, *value.keywords.values()], is_copied)
    if inspect.isbuiltin(value) and not inspect.ismodule(value.__self__):  # An example is `rows.append`.
        return any_of([value.__self__], is_copied=False)
    if callable(value) and library_of(value) in ("builtins", "math", "numpy"):
        return getattr(value, "__name__", "") in _OUTPUT_NAMES
    if isinstance(value, tuple | frozenset):
        return any_of(value, is_copied)
    if not is_copied:
        return True
    if isinstance(value, list | set | deque | dict):
        return any_of(value.values() if isinstance(value, dict) else value, is_copied=True)
    if library_of(type(value)) in ("numpy", "hetnet_env") or isinstance(value, gym.envs.registration.EnvSpec):
        return False
    if not hasattr(value, "__dict__"):
        return True
    return any_of([type(value), *attributes_of(value).values()], is_copied=True)


def _members(cls: type) -> Iterator[Any]:
    """Yield the class's methods and attributes, except those that a copy never uses."""
    for name, member in vars(cls).items():
        if isinstance(member, property):
            yield from (member.fget, member.fset)
        elif isinstance(member, staticmethod | classmethod):
            yield member.__func__
        elif isinstance(member, FunctionType):
            if name not in ("__init__", "close", "render"):
                yield member
        elif not name.startswith(("__", "_abc_")):
            yield member


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _writes_outside(function: FunctionType) -> bool:
    """Return whether the function imports, names an output routine, or assigns to an outer variable."""
    return any(
        each.opname in _OUTSIDE_OPERATIONS
        or (each.opname in ("LOAD_ATTR", "LOAD_METHOD") and each.argval in _OUTPUT_NAMES)
        or (each.opname == "STORE_DEREF" and each.argval in function.__code__.co_freevars)
        for each in _instructions(function.__code__)
    )


def _globals_used(function: FunctionType) -> list[Any]:
    """Return the values of the globals and built-ins that the function reads."""
    known = vars(builtins) | function.__globals__
    return [
        known.get(each.argval) for each in _instructions(function.__code__) if each.opname == "LOAD_GLOBAL"
    ]
