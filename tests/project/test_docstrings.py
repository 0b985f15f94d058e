"""The public API explains itself: its docstrings name every argument and field, and their examples run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from typing import NamedTuple

import pydantic
import pytest

import hetnet_agents
import hetnet_env
from hetnet_env.envs.adapter import Adapter

PUBLIC = {
    name: getattr(package, name) for package in (hetnet_env, hetnet_agents) for name in package.__all__
} | {"env.network": Adapter.network, "env.snapshot": Adapter.snapshot}


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("hetnet_env", "hetnet_agents", __name__))


def methods_of(cls):
    """The functions behind a class's public methods and properties, except those that a library defines."""
    for name, member in inspect.getmembers_static(cls):
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        elif isinstance(member, classmethod | staticmethod):
            member = member.__func__
        is_public = name == "__call__" or not name.startswith("_")
        if is_public and inspect.isfunction(member) and is_ours(member):
            yield name, member


def with_methods(name, thing):
    """The functions and classes that a public name stands for. A type alias stands for none."""
    if inspect.isfunction(thing) or inspect.isclass(thing):
        yield name, thing
    if inspect.isclass(thing):
        yield from ((f"{name}.{method}", function) for method, function in methods_of(thing))


def names_to_explain(thing):
    """A function's arguments, or a class's fields, or else the arguments that it is built from."""
    if inspect.isfunction(thing):
        return [name for name in inspect.signature(thing).parameters if name not in ("self", "cls")]
    if issubclass(thing, pydantic.BaseModel):
        return [name for name, field in thing.model_fields.items() if not field.description]
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if issubclass(thing, tuple):
        return thing._fields
    return names_to_explain(thing.__init__) if is_ours(thing.__init__) else []


def docstring_faults(thing):
    """What a docstring lacks. An argument or a field needs an entry of its own, as in `name: meaning`."""
    text = thing.__doc__ or ""
    if not text or text.startswith(f"{thing.__name__}("):  # Dataclasses and named tuples make one up.
        return ["a docstring"]
    if inspect.isclass(thing) and is_ours(thing.__init__):
        text += "\n" + (thing.__init__.__doc__ or "")
    entries = re.findall(r"^\s*([*\w, ]+?)(?: \(.*?\))?:\s", text, re.MULTILINE)
    explained = {name.strip("* ") for entry in entries for name in entry.split(",")}
    return [name for name in names_to_explain(thing) if name not in explained and not name.startswith("_")]


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings_explain_every_argument_and_field(name):
    faults = {label: docstring_faults(thing) for label, thing in with_methods(name, PUBLIC[name])}
    assert {label: missing for label, missing in faults.items() if missing} == {}


def test_what_a_docstring_lacks_is_found():
    class Link(NamedTuple):
        """A link, with its gain.

        Attributes:
            power_w: Its power.
        """

        power_w: float
        gain: float

        def rate_mbps(self, noise_w, *, width_mhz, **settings):
            """Its rate.

            Args:
                noise_w: The noise over width_mhz.
                **settings: The rate law's settings.
            """

        @property
        def received_w(self):
            return self.power_w * self.gain

    assert {label: docstring_faults(thing) for label, thing in with_methods("Link", Link)} == {
        "Link": ["gain"],
        "Link.rate_mbps": ["width_mhz"],
        "Link.received_w": ["a docstring"],
    }


EXAMPLES = {
    label: thing.__doc__
    for name, public in PUBLIC.items()
    for label, thing in with_methods(name, public)
    if ">>>" in (thing.__doc__ or "")
}
# These train, start Ray's libraries, play many episodes or build a page.
SLOW_EXAMPLES = {"train", "replay", "suite", "sweep", "ray_session", "sb3_env"}


@pytest.mark.parametrize(
    "label",
    [pytest.param(label, marks=[pytest.mark.slow] if label in SLOW_EXAMPLES else []) for label in EXAMPLES],
)
def test_the_example_runs_as_printed(label):
    """It starts with the one name that it documents, as it would if a user pasted it."""
    name = label.split(".")[0]
    example = doctest.DocTestParser().get_doctest(EXAMPLES[label], {name: PUBLIC.get(name)}, label, None, 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, out=report.append).failed == 0, "".join(report)


@pytest.mark.parametrize(
    "name", ["parallel_env", "multi_agent_env", "load_scenario", "make_policy", "benchmark"]
)
def test_the_main_functions_have_an_example(name):
    assert name in EXAMPLES
