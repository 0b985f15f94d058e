"""What a benchmark found, and its files."""

import os
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnet_env import InputError, Scenario
from hetnet_env.internal import write_file

from ..policies.neural.files import write_tensors
from ..reports.terminal import format_tables
from ..support.extras import require
from ..support.storage import check_folder, csv_bytes, filling, json_bytes, versions
from .metrics import Metrics
from .statistics import NETWORKS, all_equal, estimate
from .summary import summarize

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
SUMMARY_FILE, EPISODES_FILE, VALUES_FILE = "results.json", "episodes.csv", "policy-{}.safetensors"
BOUND_FILE = "upper-bound.safetensors"
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True, kw_only=True)
class BenchmarkResult:
    """`print` it for the table. `episodes[policy][metric]` is an array with a value for each network.

    `ues[policy]` has `rate_mbps` and `power_w` [network, agent], and `sinr_db` [network, agent, link].
    For a set of training seeds, those have an axis of runs first, `runs[policy][metric]` is [run, network],
    and `episodes` has its mean over runs.
    """

    scenario: Scenario | None  # None if it was loaded, and needs a user's function or a file that is gone
    settings: dict[str, Any] = field(repr=False)
    seed: int
    episodes: dict[str, Metrics] = field(default_factory=dict, repr=False)
    runs: dict[str, Metrics] = field(default_factory=dict, repr=False)
    ues: dict[str, Metrics] = field(default_factory=dict, repr=False)
    upper_bound: np.ndarray | None = field(default=None, repr=False)  # [network], if it was asked for
    policy_details: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    rules: tuple[str, ...] = ("bdt",)  # the built-in policies among them that are hand-designed
    scenario_name: str = "custom"
    changed_settings: tuple[str, ...] = ()  # those laid over the named scenario
    left_out: dict[str, str] = field(default_factory=dict)  # policies that cannot play it, and why
    versions: dict[str, str] = field(default_factory=versions, repr=False)

    @property
    def n_episodes(self) -> int:
        return len(self.episodes["bdt"]["utility"])

    def values(self, policy: str) -> Metrics:
        """Each metric as [run, network] for a set of training seeds, or else as [network]."""
        return self.runs.get(policy, self.episodes[policy])

    def with_policy(
        self, name: str, details: dict[str, Any], values: Metrics, ues: Metrics
    ) -> "BenchmarkResult":
        """A copy that also has these values, which are shaped as `values` gives them."""
        is_set = values["utility"].ndim == 2
        means = {metric: each.mean(axis=0) for metric, each in values.items()} if is_set else values
        return replace(
            self,
            episodes=self.episodes | {name: means},
            runs=self.runs | ({name: values} if is_set else {}),
            ues=self.ues | ({name: ues} if ues else {}),
            policy_details=self.policy_details | {name: details},
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        one_network = self._repeats_one_network()
        values = {policy: self.values(policy) for policy in self.episodes}
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario_name,
            "changed_settings": list(self.changed_settings),
            "episodes": self.n_episodes,
            "networks": 1 if one_network else self.n_episodes,
            "seed": self.seed,
            **summarize(values, self.ues, self.rules, one_network),
            **self._bound_summary(one_network),
            "rules": list(self.rules),
            "ue_episodes": {policy: ues["rate_mbps"].shape[-2] for policy, ues in self.ues.items()},
            "policy_details": deepcopy(self.policy_details),
            "left_out": dict(self.left_out),
            "settings": deepcopy(self.settings),
            "versions": dict(self.versions),
        }

    def to_frame(self, per: str = "episode") -> "pd.DataFrame":
        """A pandas frame with a row for each policy, run and seed, or if `per` is "ue" for each UE too."""
        if per not in ("episode", "ue"):
            raise InputError(f"a frame has a row per 'episode' or per 'ue', not per {per!r}.")
        if per == "ue" and not self.ues:
            raise InputError("this result holds no values for each UE. Run the benchmark again.")
        require("frames", "pandas")
        import pandas as pd

        frames = []
        for policy in self.ues if per == "ue" else self.episodes:
            columns = _ue_columns(self.ues[policy]) if per == "ue" else self.values(policy)
            shape = next(iter(columns.values())).shape
            run, episode, *ue = np.indices(shape if policy in self.runs else (1, *shape))
            keys = {"run": run, "seed": self.seed + episode} | ({"ue": ue[0]} if ue else {})
            flat = {name: values.ravel() for name, values in (keys | columns).items()}
            frames.append(pd.DataFrame({"policy": policy, **flat}))
        return pd.concat(frames, ignore_index=True)

    def save(self, folder: str | os.PathLike[str], *, plot: bool = True) -> Path:
        """Write all that `load_result` needs, and a plot, into a new or empty folder."""
        path, summary = check_folder(folder), self.to_dict()
        with filling(path, SUMMARY_FILE) as draft:
            write_file(draft / SUMMARY_FILE, json_bytes(summary))
            self._write_values(draft)
            if plot:
                from ..reports.plot import plot_benchmark  # matplotlib is slow to import
                from ..reports.style import figure_bytes

                write_file(draft / "benchmark.png", figure_bytes(plot_benchmark(summary)))
        return path

    def __str__(self) -> str:
        return format_tables(self.to_dict())

    def _write_values(self, folder: Path) -> None:
        for number, policy in enumerate(self.episodes, start=1):
            parts = {"runs": self.runs.get(policy, {}), "ues": self.ues.get(policy, {})}
            if arrays := {f"{part}.{name}": x for part, found in parts.items() for name, x in found.items()}:
                write_tensors(folder / VALUES_FILE.format(number), arrays, {"policy": policy})
        if self.upper_bound is not None:
            write_tensors(folder / BOUND_FILE, {"utility": self.upper_bound}, {"policy": None})
        try:
            with (folder / EPISODES_FILE).open("wb") as file:
                file.writelines(self._csv_pieces())  # never all in memory
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(folder / EPISODES_FILE)) from None

    def _bound_summary(self, one_network: bool) -> dict[str, Any]:
        if self.upper_bound is None:
            return {}
        mean = estimate(self.upper_bound, networks=None if one_network else NETWORKS)
        return {"upper_bound": mean.interval()._asdict()}

    def _csv_pieces(self) -> Iterator[bytes]:
        names = list(self.episodes["bdt"])
        yield (heading := csv_bytes(FORMAT_VERSION, header := ("policy", "seed", *names), []))
        for policy, metrics in self.episodes.items():
            for first in range(0, self.n_episodes, _ROWS_AT_ONCE):
                columns = (metrics[name][first : first + _ROWS_AT_ONCE].tolist() for name in names)
                numbered = enumerate(zip(*columns, strict=True), start=self.seed + first)
                rows = ((policy, seed, *values) for seed, values in numbered)
                yield csv_bytes(FORMAT_VERSION, header, rows).removeprefix(heading)

    def _repeats_one_network(self) -> bool:
        """Whether the seed changes nothing. BDT draws nothing itself, so its episodes tell."""
        written = any(name in ("replay_key", "station") or name.endswith("_file") for name in self.settings)
        may_repeat = written or self.settings.get("placement") == "custom"
        return may_repeat and all(map(all_equal, self.episodes["bdt"].values()))


def join_frames(labelled: Iterable[tuple[dict[str, Any], BenchmarkResult]], per: str) -> "pd.DataFrame":
    """One frame of several results, with each one's labels as its first columns."""
    frames = []
    for labels, result in labelled:
        frames.append(frame := result.to_frame(per))
        for place, (name, value) in enumerate(labels.items()):
            frame.insert(place, name, [as_key(value)] * len(frame))
    import pandas as pd

    return pd.concat(frames, ignore_index=True)


def as_key(value: Any) -> Any:
    """A setting's value as plain data that can be hashed."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(map(as_key, value)) if isinstance(value, list | tuple) else value


def _ue_columns(ues: Metrics) -> Metrics:
    links = enumerate(np.moveaxis(ues["sinr_db"], -1, 0), start=1)
    by_link = {f"link_{number}_sinr_db": values for number, values in links}
    return {"rate_mbps": ues["rate_mbps"], "power_w": ues["power_w"], **by_link}
