"""`hetnet reproduce`: plans the figures and claims, runs their points, and makes the files."""

from collections.abc import Callable, Sequence
from typing import Any

from hetnet_env import InputError
from hetnet_env.internal import first_seed, suggest, whole_number

from ..evaluation.policy_sets import load_policy_set, name_policies
from ..evaluation.trials import MAX_EPISODES, Execution
from ..reports.markup import markdown_table
from ..reports.style import figure_bytes
from ..reports.text_layout import text_table
from ..support.storage import csv_bytes, json_bytes, versions
from . import example, sweeps
from .claims import CLAIMS, VARIANTS, Claim, Finding, Judge
from .figure import DrawFigure
from .study import FORMAT_VERSION, Study

# They are in the paper's order. The keys are values of --figure and parts of file names, so they must stay.
_FIGURES: dict[str, Callable[[Study], DrawFigure]] = {
    "topology": lambda study: example.draw_topology,
    "iterations": lambda study: example.draw_iterations,
    "convergence": sweeps.plan_convergence,
    "ues": sweeps.plan_ues,
    "backhaul": sweeps.plan_backhaul,
    "cells": sweeps.plan_cells,
}
_PARTS = (*_FIGURES, "claims")


def reproduce_paper(
    parts: Sequence[str],
    policies: Sequence[Any],
    episodes: int,
    seed: int,
    settings: dict[str, Any],
    execution: Execution,
) -> tuple[dict[str, bytes], str]:
    """Compute the chosen parts, or all of them if none is chosen.

    Returns:
        The contents of the files by their names, and the table of claims for the terminal. That is empty if
        the claims were not chosen.
    """
    chosen = {_read_part(part) for part in parts} or set(_PARTS)
    sources = name_policies(policies, always=["bdt", "greedy", "waterfilling"])
    n_episodes = whole_number("episodes", episodes, 2, MAX_EPISODES)
    study = Study(sources, n_episodes, first_seed("benchmark", seed), settings)
    if study.base.replay_key:
        raise InputError("replay_key gives one network, and the paper's figures are over many. Remove it.")
    if study.base.has_queues:
        raise InputError(
            "the paper's UEs always have data to send, so its figures have no queues. Remove traffic or "
            "traffic_file, and use hetnet benchmark --sweep to plot delay."
        )

    figures = {
        f"{number}-{name}": plan(study)
        for number, (name, plan) in enumerate(_FIGURES.items(), start=1)
        if name in chosen
    }
    judges: dict[Claim, list[Judge]] = {}
    if "claims" in chosen:
        judges = {claim: [claim.plan(study, variant) for variant in VARIANTS.values()] for claim in CLAIMS}
    for source in sources.values():
        load_policy_set(source, study.base)  # This refuses a bad policy even if no chosen part plays it.
    study.run(execution)

    record = {
        "format_version": FORMAT_VERSION,
        "episodes": episodes,
        "seed": seed,
        "policies": study.policies,
        "settings": study.base.to_dict(),
        "versions": versions(),
    }
    files = {"settings.json": json_bytes(record)}
    for name, draw in figures.items():
        drawn = draw()
        files[f"{name}.csv"] = csv_bytes(FORMAT_VERSION, drawn.header, drawn.rows)
        files[f"{name}.png"] = figure_bytes(drawn.figure, "png")
        files[f"{name}.pdf"] = figure_bytes(drawn.figure, "pdf")
    if not judges:
        return files, ""
    findings = {claim: [judge() for judge in its_judges] for claim, its_judges in judges.items()}
    files["claims.csv"] = _claims_csv(findings)
    files["claims.md"] = _claims_page(findings).encode()
    return files, _claims_text(findings)


def _read_part(part: str) -> str:
    """Return the name of a part that is given by its name or by its figure's number."""
    names = {str(number): name for number, name in enumerate(_FIGURES, start=1)}
    names |= {name: name for name in _PARTS}
    if part.casefold() not in names:
        raise InputError(f"there is no figure {part!r}. {suggest(part, names)}")
    return names[part.casefold()]


def _claims_csv(findings: dict[Claim, list[Finding]]) -> bytes:
    rows = [
        (claim.text, variant, finding.measured, finding.verdict, claim.rule)
        for claim, by_variant in findings.items()
        for variant, finding in zip(VARIANTS, by_variant, strict=True)
    ]
    return csv_bytes(FORMAT_VERSION, ("claim", "variant", "measured", "verdict", "rule"), rows)


def _claims_page(findings: dict[Claim, list[Finding]]) -> str:
    """Give the first variant's measurement and every variant's verdict, and then the rules."""
    rows = [
        (claim.text, by_variant[0].measured, *(finding.verdict for finding in by_variant))
        for claim, by_variant in findings.items()
    ]
    table = markdown_table(("Claim", "Measured", "Verdict", *list(VARIANTS)[1:]), rows)
    rules = [f"- **{claim.text}.** {claim.rule}" for claim in findings]
    return "\n".join([table, "", "Rules:", "", *rules, ""])


def _claims_text(findings: dict[Claim, list[Finding]]) -> str:
    rows = [
        (f"{claim.text}. Measured: {by_variant[0].measured}.\n", *(finding.verdict for finding in by_variant))
        for claim, by_variant in findings.items()
    ]
    return text_table(("Claim", "Verdict", *list(VARIANTS)[1:]), rows)
