"""The command-line reference, from the definitions of the commands."""

import inspect
import re
from typing import Any

from manual import table
from typer.main import get_group

from hetnet_agents.cli import app


def generated_part() -> str:
    commands = get_group(app).commands
    overview = [
        (f"[`hetnet {name}`](#hetnet-{name})", _prose(_help(command).partition("\n\n")[0]))
        for name, command in commands.items()
    ]
    sections = [_section(name, command) for name, command in commands.items()]
    return "\n\n".join([table(("Command", "What it does"), overview), *sections])


def _section(name: str, command: Any) -> str:
    description, _, example = _help(command).partition("Example:")
    paragraphs = [f"## hetnet {name}", *map(_prose, description.strip().split("\n\n"))]
    if example:
        paragraphs.append(f"```sh\n{' '.join(example.split())}\n```")
    rows = [_row(parameter) for parameter in command.params if not parameter.hidden]
    return "\n\n".join([*paragraphs, table(("Option", "Meaning"), rows)])


def _help(command: Any) -> str:
    return inspect.cleandoc(command.help)


def _row(parameter: Any) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        usage = parameter.name.upper() + ("..." if parameter.nargs == -1 else "")
    elif parameter.is_flag:
        usage = parameter.opts[0]
    else:
        usage = f"{parameter.opts[0]} {parameter.metavar or parameter.opts[0].removeprefix('--').upper()}"
    meaning = _prose(parameter.help)
    if parameter.required:
        meaning += " Required."
    elif parameter.default is not None and parameter.default is not False:
        meaning += f" Default: {parameter.default}."
    return f"`{usage}`", meaning


def _prose(text: str) -> str:
    """Returns a terminal's text as one line of Markdown, with its flags set as code."""
    return re.sub(r"(?<![\w`])--[a-z-]+", r"`\g<0>`", " ".join(text.split()))
