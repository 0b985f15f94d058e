"""The commands that look at one network."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from hetnet_env import InputError, analyze_equilibrium, export_network, parallel_env

from ..evaluation.policy_sets import leave_out_misfits, name_policies
from ..evaluation.trace import FORMAT_VERSION, trace
from ..policies.registry import label, resolve
from ..reports.table import WIDTH, text_table
from .options import (
    JsonOption,
    PoliciesOption,
    ScenarioOption,
    SeedOption,
    SetOption,
    StepsOption,
    output_kept_clean,
    print_json,
    read_scenario,
)
from .pictures import PictureFile

_MOST_UES_IN_PRINTED_MATRICES = 6


def simulate(
    scenario: ScenarioOption = "paper",
    policy: Annotated[str, typer.Option(help="A built-in name, a run's folder or module:object.")] = "bdt",
    steps: StepsOption = None,
    seed: SeedOption = 0,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run one policy on one network and show every step.

    Example: hetnet simulate --scenario two-ue --policy bdt --steps 20
    """
    loaded = read_scenario(scenario, settings, steps)
    with output_kept_clean():
        result = {
            "scenario": scenario,
            "policy": label(policy),
            **trace(resolve(policy, loaded), loaded, seed),
        }
    if as_json:
        print_json(result)
        return
    marks = [
        (" (privileged)", result["privileged"]),
        (" (full feedback)", result["settings"]["feedback"] == "full"),
    ]
    print(f"{result['policy']}{''.join(text for text, shown in marks if shown)} on {scenario}, seed {seed}\n")
    columns = zip(
        *(result[key] for key in ("utility", "network_rate_mbps", "mean_power_w", "backhaul_state")),
        strict=True,
    )
    rows = (
        (
            str(step),
            f"{utility:.4f}",
            f"{rate:.3f}",
            f"{power:.4f}",
            " / ".join(str(states.count(n)) for n in range(3)),
        )
        for step, (utility, rate, power, states) in enumerate(columns)
    )
    print(text_table(("step", "utility", "rate Mbps", "W per UE", "free / tolerable / overloaded"), rows))
    ends = zip(result["ues"], result["power_w"][-1], result["ue_rate_mbps"][-1], strict=True)
    last = (
        (name, ", ".join(f"{watts:.6f}" for watts in power_w), f"{rate:.3f}") for name, power_w, rate in ends
    )
    print("\n" + text_table(("UE", "final W on each link", "delivered Mbps"), last))
    if "target_met_share" in result:
        print(f"\nFixed-target UEs that meet their target: {result['target_met_share'][-1]:.0%}")


def equilibrium(
    scenario: ScenarioOption = "paper",
    seed: SeedOption = 0,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a network's iteration, its spectral radius, and whether the closed form holds.

    Example: hetnet equilibrium --scenario two-ue
    """
    found = analyze_equilibrium(_started(scenario, settings, seed))
    matrices = {f"D{x + 1}": found.noise_w[x] for x in range(2)}
    matrices |= {f"F{x + 1}{y + 1}": found.cross_gain[x, y] for x in range(2) for y in range(2)}
    matrices |= {"M": found.iteration_matrix, "N": found.iteration_offset_w}
    if as_json:
        summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "scenario": scenario, "seed": seed}
        summary |= {
            name: getattr(found, name) for name in ("spectral_radius", "holds", "conditions", "statement")
        }
        summary |= {
            "ues": found.ue_names,
            "power_w": None if found.power_w is None else found.power_w.tolist(),
        }
        print_json(summary | {name: matrix.tolist() for name, matrix in matrices.items()})
        return
    if len(found.ue_names) <= _MOST_UES_IN_PRINTED_MATRICES:
        for name, matrix in matrices.items():
            print(f"{name:<3} = {np.array2string(matrix, precision=4, prefix=' ' * 6)}")
    else:
        print("Add --json for the matrices D, F, M and N.")
    print(f"\nSpectral radius of M: {found.spectral_radius:.6f}\n")
    words = {True: "yes", False: "no", None: "not reached"}
    print(text_table(("condition", "met"), ((name, words[met]) for name, met in found.conditions.items())))
    print(f"\n{textwrap.fill(found.statement, WIDTH)}")
    if found.power_w is not None:
        rows = (
            (name, f"{one:.6f}", f"{two:.6f}")
            for name, (one, two) in zip(found.ue_names, found.power_w, strict=True)
        )
        print("\n" + text_table(("UE", "link 1 W", "link 2 W"), rows))


def render(
    scenario: ScenarioOption = "paper",
    policies: PoliciesOption = None,
    steps: StepsOption = None,
    seed: SeedOption = 0,
    settings: SetOption = None,
    out: Annotated[Path | None, typer.Option(help="A new GIF file. Default: hetnet.gif.")] = None,
    fps: Annotated[float, typer.Option(help="Frames a second.")] = 5.0,
) -> None:
    """Write a GIF of policies side by side on one network: by default greedy, bdt and learned.

    Example: hetnet render --policy greedy --policy bdt --out both.gif
    """
    from ..reports.animation import gif_bytes  # matplotlib is slow to import

    if not 0.1 <= fps <= 50:
        raise InputError(f"--fps must be from 0.1 to 50, not {fps}.")
    loaded, file = read_scenario(scenario, settings, steps), PictureFile(out, "hetnet.gif")
    named = name_policies(policies or ["greedy", "bdt", "learned"], always=[])
    resolved = {name: resolve(source, loaded) for name, source in named.items()}
    for name, why in leave_out_misfits(resolved, loaded, chosen=bool(policies)).items():
        print(f"`{name}` is left out: it {why}.")
    print(f"Wrote {file.save(gif_bytes(resolved, loaded, seed, fps))}")


def export(
    out: Annotated[Path, typer.Option(help="A new TOML file.")],
    scenario: ScenarioOption = "paper",
    seed: SeedOption = 0,
    settings: SetOption = None,
) -> None:
    """Write one drawn network out in full, as a scenario file that replays it.

    Example: hetnet export --scenario pedestrian --seed 3 --out net.toml
    """
    print(f"Wrote {export_network(_started(scenario, settings, seed), out)}")


def _started(scenario: str, settings: list[str] | None, seed: int) -> Any:
    env = parallel_env(read_scenario(scenario, settings))
    env.reset(seed=seed)
    return env
