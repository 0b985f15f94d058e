"""`hetnet rerun`."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..evaluation.loading import load_result
from ..evaluation.rerun import play_again
from ..evaluation.trials import Execution
from ..reports.text_layout import WIDTH, text_table
from .options import (
    ExtensionOption,
    JsonOption,
    RayOption,
    WorkersOption,
    output_kept_clean,
    print_json,
    read_policies,
    read_settings,
)


def rerun(
    result: Annotated[Path, typer.Argument(help="A stored result's folder, or its results.json.")],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="[NAME=]POLICY",
            help="A policy of yours that it played, unless that is a run which is still in its place.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A file that has moved, or a module:function."),
    ] = None,
    extensions: ExtensionOption = None,
    as_json: JsonOption = False,
    workers: WorkersOption = 1,
    ray_address: RayOption = None,
) -> None:
    """Play a stored result again, and say whether the figures agree. If they do not, the status is 1.

    Example: hetnet rerun results/main
    """
    stored = load_result(result)
    with output_kept_clean():
        found = play_again(
            stored,
            read_policies(policies),
            read_settings(settings, extensions),
            Execution(workers, ray_address),
        )
    if as_json:
        print_json(found)
    else:
        print(_table(found["comparisons"]), end="\n\n")
        print(*(textwrap.fill(line, WIDTH) for line in _conclusions(found)), sep="\n")
    if not found["agree"]:
        raise typer.Exit(1)


def _table(comparisons: list[dict[str, Any]]) -> str:
    rows = [
        (
            f"{each['policy']} at {each['at']}" if each["at"] else each["policy"],
            f"{each['stored_utility']:.4f}",
            f"{each['utility']:.4f}",
            "yes" if each["agrees"] else f"no: {each['metric']} by {100 * each['difference']:.3g} %",
        )
        for each in comparisons
    ]
    return text_table(("policy", "stored\nutility", "utility\nnow", "all metrics\nagree"), rows)


def _conclusions(found: dict[str, Any]) -> Iterator[str]:
    for name in found["not_played"]:
        yield f"Not checked: `{name}`, which is yours. Give it again with --policy, as NAME=POLICY."
    if found["not_measured"]:
        yield f"Not checked, since your own code measured them: {', '.join(found['not_measured'])}."
    limit = f"{100 * found['tolerance']:g} %"
    if found["agree"]:
        checked = "that were checked " if found["not_played"] or found["not_measured"] else ""
        yield f"The figures {checked}agree, network by network, to within {limit}."
        return
    yield f"The figures do not agree to within {limit}."
    for name, stored in found["stored_versions"].items():
        if found["versions"].get(name, stored) != stored:
            yield f"The result was stored with {name} {stored}, and this is {found['versions'][name]}."
