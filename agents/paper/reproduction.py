"""`hetnet reproduce`: plans the figures and claims, runs their points, and makes the files."""

from collections.abc import Callable, Sequence
from typing import Any

from hetnet_env import InputError
from hetnet_env.internal import first_seed, plot_text, suggest, warn, whole_number

from ..evaluation.policy_sets import load_policy_set, name_policies
from ..evaluation.trials import MAX_EPISODES, Execution
from ..policies.policy import check_fits
from ..reports.escaping import markdown_text
from ..reports.labels import extension_names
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
_EXAMPLE_FIGURES = {"topology", "iterations"}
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
    for name, source in sources.items():
        # This refuses a bad policy even if no chosen part plays it.
        for policy in load_policy_set(source, study.base).runs:
            check_fits(policy, study.base, f"policy {name!r}")
    extensions = extension_names(study.base.to_dict())
    if extensions and chosen & _EXAMPLE_FIGURES:
        warn("figures 1 and 2 show the paper's own example, without the extensions.")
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
        if extensions and name.partition("-")[2] not in _EXAMPLE_FIGURES:
            drawn.figure.supxlabel(plot_text(f"Under {extensions}", 90), fontsize=9)
        files[f"{name}.csv"] = csv_bytes(FORMAT_VERSION, drawn.header, drawn.rows)
        files[f"{name}.png"] = figure_bytes(drawn.figure, "png")
        files[f"{name}.pdf"] = figure_bytes(drawn.figure, "pdf")
    if not judges:
        return files, ""
    findings = {claim: [judge() for judge in its_judges] for claim, its_judges in judges.items()}
    files["claims.csv"] = _claims_csv(findings)
    page = _claims_page(findings)
    text = _claims_text(findings)
    if extensions:
        page = f"Under {markdown_text(extensions)}:\n\n{page}"
        text = f"Under {extensions}:\n\n{text}"
    files["claims.md"] = page.encode()
    return files, text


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
