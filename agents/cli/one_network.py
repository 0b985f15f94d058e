"""The commands that look at one network."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from hetnet_env import Equilibrium, InputError, Scenario, analyze_equilibrium, export_network, parallel_env

from ..evaluation.rendering import DEFAULT_FPS, check_fps, replay_gif, replay_page, replay_title
from ..evaluation.trace import FORMAT_VERSION, trace
from ..policies.neural.training_range import warn_if_outside_training
from ..policies.registry import built_in_name, label, resolve
from ..reports.labels import extension_names
from ..reports.text_layout import WIDTH, text_table
from .options import (
    ExtensionOption,
    JsonOption,
    PoliciesOption,
    ScenarioOption,
    SeedOption,
    SetOption,
    StepsOption,
    output_kept_clean,
    print_json,
    read_policies,
    read_scenario,
    read_settings,
)
from .pictures import PictureFile

_MAX_UES_IN_PRINTED_MATRICES = 6


def simulate(
    scenario: ScenarioOption = "paper",
    policy: Annotated[
        str, typer.Option(metavar="A,B,...", help="Built-in names, runs' folders or module:object.")
    ] = "bdt",
    steps: StepsOption = None,
    seed: SeedOption = 0,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a policy on one network and show every step. Several policies take turns.

    Example: hetnet simulate --scenario two-ue --policy bdt --steps 20
    """
    loaded = read_scenario(scenario, settings, extensions, steps)
    policies = read_policies([policy])
    if as_json and len(policies) > 1:
        raise InputError("--json gives the steps of one policy. Run the command for each.")
    results = [{"scenario": scenario, **_play(each, loaded, seed)} for each in policies]
    if as_json:
        print_json(results[0])
    else:
        print(*(text for result in results for text in _describe_episode(result)), sep="\n\n")


def _play(policy: str, scenario: Scenario, seed: int) -> dict[str, Any]:
    with output_kept_clean():
        warn_if_outside_training([(built_in_name(policy), scenario)])
        return {"policy": label(policy), **trace(resolve(policy, scenario), scenario, seed)}


def _describe_episode(result: dict[str, Any]) -> Iterator[str]:
    name = result["policy"]
    if result["privileged"]:
        name += " (privileged)"
    if result["settings"]["feedback"] == "full":
        name += " (full feedback)"
    if result["sees_extra_features"]:
        name += " (extra features)"
    title = f"{name} on {result['scenario']}, seed {result['seed']}"
    if extensions := extension_names(result["settings"]):
        title += f", under {extensions}"
    yield title
    yield _table_of_steps(result)
    yield _table_of_ues(result)
    if "target_met_share" in result:
        yield f"Fixed-target UEs that meet their target: {result['target_met_share'][-1]:.0%}"


def _table_of_steps(result: dict[str, Any]) -> str:
    columns = {
        "step": [str(step) for step in range(len(result["utility"]))],
        "utility": [f"{utility:.4f}" for utility in result["utility"]],
        "rate Mbps": [f"{rate:.3f}" for rate in result["network_rate_mbps"]],
        "W per UE": [f"{power:.4f}" for power in result["mean_power_w"]],
    }
    states_heading = "free / tolerable / overloaded"
    if "queue_mbit" in result:
        columns["Mbit at\nUEs"] = [f"{sum(queues):.3f}" for queues in result["queue_mbit"]]
        columns["Mbit at\nstations"] = [f"{sum(queues):.3f}" for queues in result["station_backlog_mbit"]]
        states_heading = "free / tolerable\n/ overloaded"
    columns[states_heading] = [
        " / ".join(str(states.count(state)) for state in range(3)) for states in result["backhaul_state"]
    ]
    extra = {
        name: ["" if value is None else f"{value:.4g}" for value in values]
        for name, values in result["extra_metrics"].items()
    }
    return text_table([*columns, *extra], zip(*columns.values(), *extra.values(), strict=True))


def _table_of_ues(result: dict[str, Any]) -> str:
    """Show the last step."""
    # Under queues, what leaves a UE in a step may still wait in a backhaul.
    rate_heading = "sent Mbps" if "queue_mbit" in result else "delivered Mbps"
    columns = {
        "UE": result["ues"],
        "final W on each link": [", ".join(f"{w:.6f}" for w in links) for links in result["power_w"][-1]],
        rate_heading: [f"{rate:.3f}" for rate in result["ue_rate_mbps"][-1]],
    }
    if "queue_mbit" in result:
        columns["queue Mbit"] = [f"{queue:.3f}" for queue in result["queue_mbit"][-1]]
    return _table_from_columns(columns)


def _table_from_columns(columns: dict[str, list[str]]) -> str:
    return text_table(list(columns), zip(*columns.values(), strict=True))


def equilibrium(
    scenario: ScenarioOption = "paper",
    seed: SeedOption = 0,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a network's iteration, its spectral radius, and whether the closed form holds.

    Example: hetnet equilibrium --scenario two-ue
    """
    analysis = analyze_equilibrium(_reset_env(scenario, settings, extensions, seed))
    if not as_json:
        print(*_equilibrium_lines(analysis), sep="\n")
        return
    print_json(
        {
            "format_version": FORMAT_VERSION,
            "scenario": scenario,
            "seed": seed,
            "spectral_radius": analysis.spectral_radius,
            "holds": analysis.holds,
            "conditions": analysis.conditions,
            "statement": analysis.statement,
            "ues": analysis.ue_names,
            "power_w": None if analysis.power_w is None else analysis.power_w.tolist(),
            **{name: matrix.tolist() for name, matrix in _matrices(analysis).items()},
        }
    )


def _matrices(analysis: Equilibrium) -> dict[str, np.ndarray]:
    """Return the iteration's matrices by their names in the paper."""
    return {
        **{f"D{x + 1}": analysis.noise_w[x] for x in range(2)},
        **{f"F{x + 1}{y + 1}": analysis.cross_gain[x, y] for x in range(2) for y in range(2)},
        "M": analysis.iteration_matrix,
        "N": analysis.iteration_offset_w,
    }


def _equilibrium_lines(analysis: Equilibrium) -> Iterator[str]:
    if len(analysis.ue_names) <= _MAX_UES_IN_PRINTED_MATRICES:
        for name, matrix in _matrices(analysis).items():
            yield f"{name:<3} = {np.array2string(matrix, precision=4, prefix=' ' * 6)}"
    else:
        yield "Add --json for the matrices D, F, M and N."
    yield f"\nSpectral radius of M: {analysis.spectral_radius:.6f}\n"
    words = {True: "yes", False: "no", None: "not reached"}
    yield text_table(("condition", "met"), [(name, words[met]) for name, met in analysis.conditions.items()])
    yield "\n" + textwrap.fill(analysis.statement, WIDTH)
    if analysis.power_w is not None:
        columns = {"UE": list(analysis.ue_names)}
        for link in range(2):
            columns[f"link {link + 1} W"] = [f"{power:.6f}" for power in analysis.power_w[:, link]]
        yield "\n" + _table_from_columns(columns)


def render(
    scenario: ScenarioOption = "paper",
    policies: PoliciesOption = None,
    steps: StepsOption = None,
    seed: SeedOption = 0,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    out: Annotated[Path | None, typer.Option(help="A new .html or .gif file. Default: hetnet.gif.")] = None,
    fps: Annotated[float, typer.Option(help="Steps shown in a second.")] = DEFAULT_FPS,
) -> None:
    """Show policies side by side on one network, as a page to explore or as a GIF.

    By default they are greedy, bdt and learned, or under queues bdt and delay-aware.

    Example: hetnet render --scenario urban-traffic --out replay.html
    """
    check_fps(fps, "--fps")
    loaded = read_scenario(scenario, settings, extensions, steps)
    policies = read_policies(policies) or None
    file = PictureFile(out, "hetnet.gif", "html")
    if file.kind == "html":
        title = replay_title(scenario, loaded, read_settings(settings))
        data = replay_page(loaded, policies, seed, fps, title).encode()
    else:
        data = replay_gif(loaded, policies, seed, fps)
    print(f"Wrote {file.save(data)}")


def export(
    out: Annotated[Path, typer.Option(help="A new TOML file.")],
    scenario: ScenarioOption = "paper",
    seed: SeedOption = 0,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
) -> None:
    """Write one drawn network out in full, as a scenario file that replays it.

    Example: hetnet export --scenario pedestrian --seed 3 --out net.toml
    """
    print(f"Wrote {export_network(_reset_env(scenario, settings, extensions, seed), out)}")


def _reset_env(scenario: str, settings: list[str] | None, extensions: list[str] | None, seed: int) -> Any:
    env = parallel_env(read_scenario(scenario, settings, extensions))
    env.reset(seed=seed)
    return env
