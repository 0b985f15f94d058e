"""`hetnet reproduce`: plans the figures and claims, runs their points, and makes the files."""

from collections.abc import Sequence
from typing import Any

from hetnet_env import InputError
from hetnet_env.internal import first_seed, suggest, whole_number

from ..evaluation.policy_sets import load_policy_set, name_policies
from ..evaluation.trials import MAX_EPISODES, Execution
from ..reports.style import figure_bytes
from ..reports.table import markdown_table, text_table
from ..support.storage import csv_bytes, json_bytes, versions
from . import example, sweeps
from .claims import CLAIMS, VARIANTS, Judge
from .study import FORMAT_VERSION, Study

_FIGURES = (
    example.topology,
    example.iterations,
    sweeps.convergence,
    sweeps.ues,
    sweeps.backhaul,
    sweeps.cells,
)
_PARTS = (*(figure.__name__ for figure in _FIGURES), "claims")


def reproduce_paper(
    parts: Sequence[str],
    policies: Sequence[Any],
    episodes: int,
    seed: int,
    settings: dict[str, Any],
    execution: Execution,
) -> tuple[dict[str, bytes], str]:
    """The files of the chosen parts, or of all, by name. Also the table of claims, if that is among them."""
    chosen = {_read_part(part) for part in parts} or set(_PARTS)
    sources = name_policies(policies, always=["bdt", "greedy", "waterfilling"])
    study = Study(
        sources, whole_number("episodes", episodes, 2, MAX_EPISODES), first_seed("benchmark", seed), settings
    )
    if study.base.replay_key:
        raise InputError("replay_key gives one network, and the paper's figures are over many. Remove it.")
    drawings = {
        f"{number}-{figure.__name__}": figure(study)
        for number, figure in enumerate(_FIGURES, start=1)
        if figure.__name__ in chosen
    }
    judges = [
        [claim.plan(study, variant) for variant in VARIANTS.values()]
        for claim in CLAIMS
        if "claims" in chosen
    ]
    for source in sources.values():
        load_policy_set(source, study.base)
    study.run(execution)
    record = {
        "episodes": episodes,
        "seed": seed,
        "policies": study.policies,
        "settings": study.base.to_dict(),
    }
    files = {
        "settings.json": json_bytes({"format_version": FORMAT_VERSION, **record, "versions": versions()})
    }
    for name, draw in drawings.items():
        figure, header, rows = draw()
        files[f"{name}.csv"] = csv_bytes(FORMAT_VERSION, header, rows)
        files |= {f"{name}.{kind}": figure_bytes(figure, kind) for kind in ("png", "pdf")}
    claim_files, table = _judge_claims(judges) if judges else ({}, "")
    return files | claim_files, table


def _read_part(part: str) -> str:
    by_name = {str(number): name for number, name in enumerate(_PARTS[:-1], start=1)} | {
        name: name for name in _PARTS
    }
    if part.casefold() not in by_name:
        raise InputError(f"there is no figure {part!r}. {suggest(part, by_name)}")
    return by_name[part.casefold()]


def _judge_claims(judges: list[list[Judge]]) -> tuple[dict[str, bytes], str]:
    findings = {claim: [judge() for judge in row] for claim, row in zip(CLAIMS, judges, strict=True)}
    rows = (
        (claim.text, variant, *finding, claim.rule)
        for claim, found in findings.items()
        for variant, finding in zip(VARIANTS, found, strict=True)
    )
    sheet = csv_bytes(FORMAT_VERSION, ("claim", "variant", "measured", "verdict", "rule"), rows)
    header = ("Claim", "Measured", "Verdict", *list(VARIANTS)[1:])
    table = [
        (claim.text, found[0][0], *(verdict for _, verdict in found)) for claim, found in findings.items()
    ]
    rules = [f"- **{claim.text}.** {claim.rule}" for claim in CLAIMS]
    page = "\n".join([markdown_table(header, table), "", "Rules:", "", *rules, ""])
    shown = ((f"{text}. Measured: {measured}.\n", *verdicts) for text, measured, *verdicts in table)
    return {"claims.csv": sheet, "claims.md": page.encode()}, text_table((header[0], *header[2:]), shown)
