"""The commands that compare policies over many networks."""

import re
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet_env import InputError

from ..evaluation.benchmark import Request, run_benchmark
from ..evaluation.cache import ChunkCache
from ..evaluation.loading import load_result
from ..evaluation.suite import refuse_extensions, run_suite
from ..evaluation.sweep_result import SweepResult
from ..evaluation.sweeps import run_sweep
from ..evaluation.trials import Execution
from ..support.storage import check_folder, check_writable, save_at, save_numbered, write_folder
from .options import (
    ExtensionOption,
    JsonOption,
    PoliciesOption,
    RayOption,
    SeedOption,
    SetOption,
    WorkersOption,
    output_kept_clean,
    print_json,
    read_extension,
    read_policies,
    read_settings,
)

OutOption = Annotated[
    Path | None, typer.Option(help="A new folder for the results. If the work is killed, run it again.")
]
ExtendOption = Annotated[
    Path | None, typer.Option(help="A stored result's folder. Its policies are kept, and not played again.")
]
_MAX_DEFAULT_WORKERS = 8


def benchmark(
    scenario: Annotated[
        str | None, typer.Option(help="A preset's name or a TOML file. Default: paper.")
    ] = None,
    policies: PoliciesOption = None,
    episodes: Annotated[int | None, typer.Option(help="Networks, the same for all. Default: 200.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seed of the first network. Default: 0.")] = None,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option("--sweep", metavar="KEY=A,B,...", help="Repeat at each value. For one or two settings."),
    ] = None,
    bound: Annotated[bool, typer.Option("--bound", help="Add a proven upper bound on utility.")] = False,
    extend: ExtendOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    workers: Annotated[
        int | None,
        typer.Option(help="Local worker processes. Default: 1, or one a core for the whole default run."),
    ] = None,
    ray_address: RayOption = None,
    chunk_size: Annotated[int | None, typer.Option(help="Networks simulated at once.")] = None,
) -> None:
    """Compare policies with BDT on the same networks. Without --policy, the built-in ones that suit.

    Example: hetnet benchmark --policy priced,learned --sweep n_ues=7,21,49 --out results/ues
    """
    request = Request(
        scenario, read_policies(policies) or None, episodes, seed, read_settings(settings, extensions), bound
    )
    over = _read_sweeps(sweeps) if sweeps else None
    stored: Any = None if extend is None else load_result(extend)
    work: Callable[[Execution], Any]
    if over or isinstance(stored, SweepResult):
        work = partial(run_sweep, request, over, stored)
    else:
        work = partial(run_benchmark, request, stored)
    if workers is None:
        workers = 1 if policies or episodes else _default_workers(ray_address)
    _run_and_print(work, Execution(workers, ray_address, chunk_size), out, as_json)


def _default_workers(ray_address: str | None) -> int:
    from joblib import cpu_count  # It is slow to import, but knows a container's limit.

    return 1 if ray_address else min(cpu_count(), _MAX_DEFAULT_WORKERS)


def _read_sweeps(sweeps: list[str]) -> dict[str, list[Any]]:
    over: dict[str, list[Any]] = {}
    for text in sweeps:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = re.split(r",(?![^\[]*\])", listed)  # A comma within brackets belongs to one value.
        if not key or not all(map(str.strip, values)):
            raise InputError(f"--sweep takes KEY=A,B,..., not {text!r}.")
        if key in over:
            raise InputError(f"--sweep gives {key} twice. List all its values in one.")
        if key == "extensions":
            over[key] = [
                [] if value == "none" else [read_extension(value)] for value in map(str.strip, values)
            ]
        else:
            over[key] = [read_settings([f"{key}={value}"])[key] for value in values]
    return over


def suite(
    policies: PoliciesOption = None,
    version: Annotated[
        int | None,
        typer.Option(help="1 has ten tasks without queues; 2 adds three under queues. Default: 1."),
    ] = None,
    extend: ExtendOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
    workers: WorkersOption = 1,
    ray_address: RayOption = None,
    extensions: Annotated[list[str] | None, typer.Option("--extension", hidden=True)] = None,
) -> None:
    """Score policies on fixed tasks, beside the reference results that ship with the suite.

    Example: hetnet suite --version 2 --policy adaptive --out results/suite
    """
    refuse_extensions(extensions)
    work = partial(run_suite, read_policies(policies), version, extend)
    _run_and_print(work, Execution(workers, ray_address), out, as_json)


def _run_and_print(
    work: Callable[[Execution], Any], execution: Execution, out: Path | None, as_json: bool
) -> None:
    """Do the work, and keep its progress in `out`. The result is printed even if it cannot be saved."""
    cache = None
    if out is not None:
        out = check_folder(out)
        cache = ChunkCache(out)
    with output_kept_clean():
        result = work(replace(execution, cache=cache))
    try:
        if out is not None and cache is not None:
            print(f"Wrote {save_at(out, result.save)}", file=sys.stderr)
            cache.delete()
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            print(result)


def reproduce(
    figures: Annotated[
        list[str] | None,
        typer.Option("--figure", help="1 to 6, a figure's name, or 'claims'. Repeatable. Default: all."),
    ] = None,
    policies: PoliciesOption = None,
    episodes: Annotated[int, typer.Option(help="Networks for each point.")] = 1000,
    seed: SeedOption = 0,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    out: Annotated[Path | None, typer.Option(help="A new folder. Default: results/paper.")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Local worker processes. Default: one a core, up to 8.")
    ] = None,
    ray_address: RayOption = None,
) -> None:
    """Compute the paper's figures and test its claims. --policy adds a policy to the sweeps.

    Example: hetnet reproduce --figure 5 --policy learned --episodes 200
    """
    from ..paper.reproduction import reproduce_paper  # matplotlib is slow to import.

    if out is None:
        folder = Path("results/paper")
        check_writable(folder.parent)
        cache = ChunkCache(folder.parent)
    else:
        folder = check_folder(out)
        cache = ChunkCache(folder)
    if workers is None:
        workers = _default_workers(ray_address)
    execution = Execution(workers, ray_address, cache=cache)
    with output_kept_clean():
        files, claims = reproduce_paper(
            figures or [],
            read_policies(policies),
            episodes,
            seed,
            read_settings(settings, extensions),
            execution,
        )
    save = save_numbered if out is None else save_at
    try:
        folder = save(folder, partial(write_folder, files=files))
    except OSError:  # The numbers are printed, so that the work is not lost.
        tables = (f"{name}\n{data.decode()}" for name, data in files.items() if name.endswith(".csv"))
        print(*tables, claims, sep="\n")
        raise
    cache.delete()
    print(f"{claims}\n\nWrote {folder}".lstrip())
