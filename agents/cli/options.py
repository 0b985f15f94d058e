"""The options that commands share, and how their text is read."""

import json
import os
import re
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Annotated, Any

import typer

from hetnet_env import Extension, InputError, Scenario, load_scenario
from hetnet_env.internal import user_path, warn

from ..policies.registry import import_object, names_an_object

ScenarioOption = Annotated[str, typer.Option("--scenario", help="A preset's name or a TOML file.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable.")
]
ExtensionOption = Annotated[
    list[str] | None,
    typer.Option("--extension", metavar="MODULE:OBJECT", help="An Extension, or its class. Repeatable."),
]
PoliciesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--policy", metavar="A,B,...", help="Built-in names, runs' folders or module:object. Repeatable."
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", help="Seed of the first network.")]
StepsOption = Annotated[int | None, typer.Option("--steps", help="Steps to run. Default: the scenario's.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Write only JSON to standard output.")]
WorkersOption = Annotated[int, typer.Option("--workers", help="Local worker processes.")]
RayOption = Annotated[
    str | None, typer.Option("--ray-address", help="Run on this Ray cluster; 'local' starts one.")
]


def read_policies(lists: list[str] | None) -> list[str]:
    """Split the values of --policy at their commas, unless a value is the path of something that exists."""
    policies = []
    for text in lists or []:
        if "," not in text or os.path.exists(user_path(text)):  # noqa: PTH110 (pathlib's raises on a long name)
            policies.append(text)
            continue
        listed = [policy.strip() for policy in text.split(",")]
        if not all(listed):
            raise InputError(f"--policy takes A,B,... with no space after a comma, not {text!r}.")
        policies += listed
    return policies


def read_pairs(pairs: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value is read as TOML if it can be, and else as text."""
    values: dict[str, Any] = {}
    for pair in pairs or []:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} takes KEY=VALUE, not {pair!r}.")
        value = _read_value(text)
        if key in values and values[key] != value:
            warn(f"{flag} gives {key} twice, so {values[key]!r} is ignored for {value!r}. Keep one.")
        field = Scenario.model_fields.get(key)
        if field and field.annotation is int and re.fullmatch(r"[1-9]\d{0,2}\.000", text):
            warn(f"{flag} {key}={text} is {value:g}. For thousands, write {text.replace('.', '')}.")
        values[key] = value
    return values


def _read_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        # TOML has no ".5" or "5.", and spells its booleans in lower case.
        if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", text):
            return float(text)
        return {"True": True, "False": False}.get(text, text)


def read_scenario(
    scenario: str, pairs: list[str] | None, extensions: list[str] | None, steps: int | None = None
) -> Scenario:
    settings = read_settings(pairs, extensions)
    if steps is not None:
        set_steps = settings.get("episode_steps", steps)
        if set_steps != steps:
            warn(f"--set episode_steps={set_steps} is ignored beside --steps {steps}. Keep one.")
        settings["episode_steps"] = steps
    return load_scenario(scenario, **settings)


def read_settings(pairs: list[str] | None, extensions: list[str] | None = None) -> dict[str, Any]:
    settings = read_pairs(pairs)
    for name in ("scenario", "seed", "episodes", "out", "workers"):
        if name in settings:
            raise InputError(f"{name} is not a setting. Use --{name}.")
    if "extensions" in settings:
        raise InputError("--set cannot give extensions. Use --extension module:object for each.")
    if extensions:
        settings["extensions"] = [read_extension(text) for text in extensions]
    return settings


def read_extension(text: str) -> Extension:
    """Return the extension that `module:object` names. A class is made without arguments."""
    if not names_an_object(text):
        raise InputError(f"--extension takes module:object, such as battery:Battery, not {text!r}.")
    with output_kept_clean():
        found = import_object(text)
        if isinstance(found, type) and issubclass(found, Extension):
            try:
                return found()
            except TypeError as error:
                raise InputError(
                    f"{found.__name__} cannot be made ({error}). Make one in its module, and name that."
                ) from None
    if not isinstance(found, Extension):
        raise InputError(f"{text} is no extension. Name a subclass of hetnet_env.Extension, or an instance.")
    return found


@contextmanager
def output_kept_clean() -> Iterator[None]:
    """Send whatever a user's policy prints to standard error, where it cannot spoil the result."""
    with redirect_stdout(sys.stderr):
        yield


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))
