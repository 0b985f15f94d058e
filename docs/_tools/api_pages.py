"""The API reference, from the signatures and the docstrings of the public names."""

import ast
import inspect
import textwrap
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import docstring_parser
from manual import DOCS, relative_path, table

import hetnet_agents
import hetnet_env
from hetnet_env.envs.adapter import Adapter

_FOLDER = DOCS / "api"
_SIGNATURE_WIDTH = 80


def generated_parts() -> dict[Path, str]:
    """Returns the generated part of each page."""
    parts = {_FOLDER / "env.md": _reference({"network": Adapter.network, "snapshot": Adapter.snapshot})}
    for package in (hetnet_env, hetnet_agents):
        # Functions come before classes, since the classes are mostly what the functions return.
        names = sorted(package.__all__, key=lambda name: (name[0].isupper(), name))
        public = {name: getattr(package, name) for name in names}
        parts[_FOLDER / f"{package.__name__}.md"] = _reference(public)
    return parts


def _reference(public: dict[str, Any]) -> str:
    overview = [(f"[`{name}`](#{name.lower()})", _summary(thing)) for name, thing in public.items()]
    paragraphs = [table(("Name", "What it is"), overview)]
    for name, thing in public.items():
        paragraphs += [f"## {name}", *_entry(name, thing)]
    return "\n\n".join(paragraphs)


def _is_alias(thing: Any) -> bool:
    return not inspect.isfunction(thing) and not inspect.isclass(thing)


def _summary(thing: Any) -> str:
    if _is_alias(thing):
        return "A type, for annotations."
    return " ".join(inspect.cleandoc(thing.__doc__).partition("\n\n")[0].split())


def _entry(name: str, thing: Any) -> Iterator[str]:
    if _is_alias(thing):
        choices = [f"`{choice.__name__}`" for choice in thing.__args__]
        yield f"{_summary(thing)} It is any of {', '.join(choices)}."
        return
    if inspect.isfunction(thing):
        yield _signature(name, thing)
    yield from _docstring(thing)
    source = Path(inspect.getfile(inspect.unwrap(thing))).resolve()
    yield f"[Source]({relative_path(source, _FOLDER / 'index.md')})"
    if inspect.isclass(thing):
        for member_name, function, is_property in _members(thing):
            yield f"### {name}.{member_name}"
            yield _signature(member_name, function, is_property)
            yield from _docstring(function)


def _members(cls: type) -> Iterator[tuple[str, Any, bool]]:
    """Yields the name and the function of each public method or property that the class itself defines."""
    for name, member in dict(vars(cls)).items():
        if isinstance(member, property):
            function = member.fget
        elif isinstance(member, cached_property):
            function = member.func
        else:
            function = getattr(member, "__func__", member)
        # Pydantic adds methods whose names start with `model_`.
        if inspect.isfunction(function) and (name == "__call__" or not name.startswith(("_", "model_"))):
            yield name, function, isinstance(member, property | cached_property)


def _signature(name: str, function: Any, is_property: bool = False) -> str:
    """Returns the signature as the source spells it, so that aliases keep their names."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    assert isinstance(definition, ast.FunctionDef)
    result = _annotation(definition.returns)
    if is_property:
        return f"```py\n{name}: {result}\n```"

    arguments = definition.args
    positional = [argument for argument in arguments.args if argument.arg not in ("self", "cls")]
    no_defaults = [None] * (len(positional) - len(arguments.defaults))
    parameters = list(map(_parameter, positional, [*no_defaults, *arguments.defaults]))
    if arguments.vararg:
        parameters.append(f"*{_parameter(arguments.vararg)}")
    elif arguments.kwonlyargs:
        parameters.append("*")
    parameters += map(_parameter, arguments.kwonlyargs, arguments.kw_defaults)
    if arguments.kwarg:
        parameters.append(f"**{_parameter(arguments.kwarg)}")

    signature = f"{name}({', '.join(parameters)}) -> {result}"
    if len(signature) > _SIGNATURE_WIDTH:
        lines = "".join(f"    {parameter},\n" for parameter in parameters)
        signature = f"{name}(\n{lines}) -> {result}"
    # The tests run blocks that are marked `python`, and a signature is no program.
    return f"```py\n{signature}\n```"


def _parameter(argument: ast.arg, default: ast.expr | None = None) -> str:
    text = f"{argument.arg}: {_annotation(argument.annotation)}"
    return text if default is None else f"{text} = {ast.unparse(default)}"


def _annotation(node: ast.expr | None) -> str:
    assert node is not None
    return ast.unparse(node).strip("'")


def _docstring(thing: Any) -> Iterator[str]:
    parsed = docstring_parser.parse(thing.__doc__, docstring_parser.Style.GOOGLE)
    yield str(parsed.description).strip()
    for heading, kind in (("Arguments", "param"), ("Attributes", "attribute")):
        entries = [(each.arg_name, each.description) for each in parsed.params if each.args[0] == kind]
        yield from _named_list(heading, entries)
    if parsed.returns:
        yield f"**Returns**\n\n{parsed.returns.description}"
    yield from _named_list("Raises", [(each.type_name, each.description) for each in parsed.raises])
    for example in parsed.examples:
        code = str(example.description).replace("  # doctest: +SKIP", "")
        yield f"**Example**\n\n```pycon\n{code}\n```"


def _named_list(heading: str, entries: Sequence[tuple[Any, Any]]) -> Iterator[str]:
    items = [f"- `{name}`: {textwrap.indent(meaning, '  ').lstrip()}" for name, meaning in entries]
    if items:
        yield "\n".join([f"**{heading}**", "", *items])
