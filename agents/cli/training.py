"""`hetnet train`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet_env import Extension, InputError, load_scenario
from hetnet_env.internal import whole_number

from ..evaluation.benchmark import benchmark
from ..evaluation.policy_sets import default_policies
from ..evaluation.trials import MAX_EPISODES
from ..policies.registry import BuiltInName
from ..support.run_layout import runs_in_set
from ..support.storage import save_numbered
from ..training.config import RunConfig
from ..training.run_folder import read_definition
from ..training.train import train as train_policy
from .options import (
    ExtensionOption,
    JsonOption,
    RayOption,
    SetOption,
    WorkersOption,
    output_kept_clean,
    print_json,
    read_pairs,
    read_settings,
)

_BASELINES = ("bdt", "bdt-tuned", "priced", "greedy", "waterfilling", "centralized")


def train(
    folder: Annotated[Path | None, typer.Argument(help="The same as --out.", show_default=False)] = None,
    scenario: Annotated[
        str | None, typer.Option(help="A preset or a TOML file. Default: paper, over a range of backhaul.")
    ] = None,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    algorithm: Annotated[
        str | None, typer.Option(help="ppo (default), sac, a2c, dqn, adaptive, bptt or delay-aware.")
    ] = None,
    sharing: Annotated[
        str | None, typer.Option(help="shared (default): each UE acts alone. Or joint.")
    ] = None,
    steps: Annotated[int | None, typer.Option(help="Total steps; when shared, each UE's counts.")] = None,
    seed: Annotated[
        int | None, typer.Option(help="Of the weights and the training networks. Default: 0.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(help="Train a set of this many runs, from --seed on, as one policy.")
    ] = None,
    n_networks: Annotated[int | None, typer.Option(help="Networks simulated at once.")] = None,
    hyperparameters: Annotated[
        list[str] | None,
        typer.Option(
            "--hp",
            metavar="KEY=VALUE",
            help="Change a hyperparameter. Repeatable. With any, PPO is plain unless incremental=true.",
        ),
    ] = None,
    config: Annotated[Path | None, typer.Option(help="A TOML file of options. Flags override it.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The run's folder. Default: a new one under runs/.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Carry on the run or set in --out, or the latest.")
    ] = False,
    episodes: Annotated[int, typer.Option(help="Networks in the closing benchmark.")] = 200,
    threads: Annotated[int, typer.Option(help="Threads for the learner.")] = 1,
    workers: WorkersOption = 1,
    ray_address: RayOption = None,
    as_json: JsonOption = False,
) -> None:
    """Train a policy, save the run, and compare it with BDT on unseen networks.

    Example: hetnet train --scenario congested --seeds 5 --out runs/mine
    """
    whole_number("episodes", episodes, 1, MAX_EPISODES)
    if folder and out:
        raise InputError("the run's folder is given twice. Keep --out.")
    options: dict[str, Any] = {}
    if config is not None:
        options = RunConfig.from_toml(config).model_dump(exclude_unset=True)
    flags = {
        "algorithm": algorithm,
        "sharing": sharing,
        "steps": steps,
        "seed": seed,
        "n_networks": n_networks,
    }
    options |= {name: value for name, value in flags.items() if value is not None}
    options["hyperparameters"] = options.get("hyperparameters", {}) | read_pairs(hyperparameters, "--hp")
    changes = read_settings(settings, extensions)
    try:
        with output_kept_clean():
            folder = train_policy(
                scenario,
                out=out or folder,
                resume=resume,
                settings=changes,
                threads=threads,
                seeds=seeds,
                workers=workers,
                ray_address=ray_address,
                **options,
            )
    except KeyboardInterrupt as interrupt:
        print(f"Stopped. {interrupt}".strip(), file=sys.stderr)
        raise typer.Exit(130) from None
    print(f"Trained {folder}", file=sys.stderr)
    _closing_benchmark(folder, changes.get("extensions", []), episodes, workers, as_json)


def _closing_benchmark(
    folder: Path, extensions: list[Extension], episodes: int, workers: int, as_json: bool
) -> None:
    """Compare a run or a set with the baselines on its own scenario. Save and print the result."""
    runs = list(runs_in_set(folder).values())
    settings = read_definition(runs[0] if runs else folder).settings
    settings["extensions"] = extensions
    trained_on = load_scenario(**settings)
    baselines = default_policies(trained_on) if trained_on.has_queues else _BASELINES
    with output_kept_clean():
        result = benchmark(
            trained_on, [*map(BuiltInName, baselines), folder], episodes=episodes, workers=workers
        )
    result = replace(result, scenario_name="as trained")
    try:
        save_numbered(folder / "benchmark", result.save)
    finally:  # The result is printed even if it cannot be saved.
        if as_json:
            print_json({"run": str(folder), **result.to_dict()})
        else:
            print(f"{result}\n\nThe {'set' if runs else 'run'} is in {folder}")
