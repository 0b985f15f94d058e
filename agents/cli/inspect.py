"""The command that shows what was understood of a user's files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet_env.internal import inspect_scenario, warn

from ..evaluation.trace import FORMAT_VERSION
from ..reports.text_layout import text_table
from .options import (
    ExtensionOption,
    JsonOption,
    ScenarioOption,
    SeedOption,
    SetOption,
    print_json,
    read_scenario,
)
from .pictures import PictureFile

_SPREADS = {
    "loss_db": "loss of every path",
    "best_loss_db": "loss to the best station",
    "link_snr_db": "link SNR at full power",
}


def inspect(
    scenario: ScenarioOption = "paper",
    seed: SeedOption = 0,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    out: Annotated[
        Path | None, typer.Option(help="A new PNG file for the map. Default: inspect.png.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show how a scenario's files were read, with one network's counts, extent, loss, SNR and map.

    Example: hetnet inspect --set sites_file=sites.csv
    """
    file = PictureFile(out, "inspect.png")
    found, picture = inspect_scenario(read_scenario(scenario, settings, extensions), seed)
    if extensions:
        warn("this is the network as the settings give it, before any extension changes it.")
    path = file.save(picture)
    if as_json:
        print_json(
            {"format_version": FORMAT_VERSION, "scenario": scenario, "seed": seed, **found, "map": str(path)}
        )
    else:
        print("\n".join(_lines(found, seed)), f"\nWrote {path}", sep="\n")


def _lines(found: dict[str, Any], seed: int) -> Iterator[str]:
    for setting, file in found["files"].items():
        yield f"{setting} {file['path']}"
        for note in (*file["understood"], f"SHA-256 {file['sha256']}"):
            yield "  " + "".join(letter if letter.isprintable() else " " for letter in note)
        yield ""
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in found["stations"].items())
    yield f"The network of seed {seed}, as it starts"
    yield f"  {sum(found['stations'].values()):,} stations: {kinds}"
    yield f"  {found['ues']:,} UEs: {found['active_ues']:,} active, {found['ues_without_path']:,} unreached"
    yield f"  {found['paths']:,} paths: {found['paths_without_gain']:,} with no gain"
    for name, ((west, south), (east, north)) in found["extent_m"].items():
        yield (
            f"  {name.replace('ues', 'UEs')} span {east - west:,.0f} by {north - south:,.0f} m: "
            f"x from {round(west):,} to {round(east):,}, y from {round(south):,} to {round(north):,}"
        )
    rows = [(title, *(f"{db:.1f}" for db in found[name])) for name, title in _SPREADS.items() if found[name]]
    yield (
        "\n" + text_table(("dB, without fading", "least", "5 %", "median", "95 %", "most"), rows)
        if rows
        else ""
    )
