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
from ..support.storage import check_folder, csv_bytes, draft_folder, json_bytes, versions
from .limits import BUILT_IN_METRICS, RESERVED_COLUMNS, metric_limits
from .metrics import Metrics, flatten_arrays
from .queue_metrics import delay_cdf
from .statistics import NETWORKS, estimate
from .summary import overloaded_policies, summarize

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
SUMMARY_FILE = "results.json"
EPISODES_FILE = "episodes.csv"
VALUES_FILE = "policy-{}.safetensors"
BOUND_FILE = "upper-bound.safetensors"
_CSV_ROWS_AT_ONCE = 50_000
_ORDINARY_POLICY = {"privileged": False, "joint": False, "feedback": "two_bit"}


@dataclass(frozen=True, kw_only=True)
class BenchmarkResult:
    """Each policy's metrics on each network of a benchmark. `print` it for the table.

    docs/benchmark.md defines the metrics. Their names end in their units.

    Attributes:
        scenario: The scenario that was played. In a loaded result it is None if it needs a user's function
            or extension, or a file that is gone.
        settings: The scenario's settings as plain data.
        seed: The seed of the first network.
        episodes: `episodes[policy][metric]` is [network]. For a set of training seeds it is the mean over
            the runs. Under queues, the metrics of files are NaN for a network that had none.
        runs: `runs[policy][metric]` is [run, network], for the sets of training seeds only.
        ues: `ues[policy]` has `rate_mbps` and `power_w` [network, agent], and `sinr_db` [network, agent,
            link]. Under queues it covers all UEs, and has `user_throughput_mbps`, `file_delay_ms` and
            `on_time_share` in place of `sinr_db`. A set's arrays have an axis of runs first. A very large
            benchmark keeps these for its first networks only.
        by_step: `by_step[policy]` has `network_rate_mbps`, `mean_power_w` and `utility` [network, step], for
            up to 2,000 networks. In an episode of over 500 steps, each value is the mean of several
            consecutive steps. A set's arrays have an axis of runs first.
        delay_counts: Under queues, each policy's histogram of all its files' delays. `to_dict` gives it as
            a CDF.
        upper_bound: [network]. A utility that no powers exceed, or None if it was not asked for.
        one_network: Whether the seed changes nothing, so that every episode was on the same network.
        policy_details: For each policy, what it declared, its tuned parameters and its weights' checksum.
        rules: The built-in, hand-designed policies that took part.
        scenario_name: The preset or file that was named, or "custom".
        changed_settings: The names of the settings that were laid over that scenario.
        extension_methods: The methods by which the scenario's extensions changed the model, such as
            "utility". The extensions' names are in `settings`.
        left_out: The policies that cannot play the scenario, each with the reason.
        versions: The versions of this package and of the libraries that it ran on.

    Example:
        >>> from hetnet_agents import benchmark
        >>> result = benchmark("paper", ["waterfilling"], episodes=5, progress=False)
        >>> lead = result.to_dict()["difference_from_bdt"]["waterfilling"]["utility"]
        >>> lead["low"] < lead["mean"] < lead["high"]
        True
    """

    scenario: Scenario | None
    settings: dict[str, Any] = field(repr=False)
    seed: int
    episodes: dict[str, Metrics] = field(default_factory=dict, repr=False)
    runs: dict[str, Metrics] = field(default_factory=dict, repr=False)
    ues: dict[str, Metrics] = field(default_factory=dict, repr=False)
    by_step: dict[str, Metrics] = field(default_factory=dict, repr=False)
    delay_counts: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    upper_bound: np.ndarray | None = field(default=None, repr=False)
    one_network: bool = field(default=False, repr=False)
    policy_details: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    rules: tuple[str, ...] = ("bdt",)
    scenario_name: str = "custom"
    changed_settings: tuple[str, ...] = ()
    extension_methods: tuple[str, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=versions, repr=False)

    @property
    def n_episodes(self) -> int:
        """The number of episodes that each policy played."""
        return len(self.episodes["bdt"]["utility"])

    @property
    def has_queues(self) -> bool:
        """Whether the scenario had queues, so that the metrics are those of delay."""
        return "waiting_ms" in self.episodes["bdt"]

    def values(self, policy: str) -> Metrics:
        """Return a policy's metrics.

        Args:
            policy: Its name in this result.

        Returns:
            Each metric as [run, network] for a set of training seeds, and else as [network].

        Raises:
            KeyError: If no such policy played.
        """
        return self.runs.get(policy, self.episodes[policy])

    def with_policy(
        self,
        name: str,
        details: dict[str, Any],
        values: Metrics,
        ues: Metrics,
        totals: Metrics | None = None,
        by_step: Metrics | None = None,
    ) -> "BenchmarkResult":
        """Return a copy that has one more policy, or other values for one that it has.

        Args:
            name: The policy's name.
            details: Its entry in `policy_details`. Without one, it counts as an ordinary policy on 2 bits.
            values: Its metrics, shaped as the method `values` gives them. Only `utility` is needed. A metric
                of your own gets a column in the tables, and paired differences if BDT has it too.
            ues: Its entry in `ues`, which may be empty.
            totals: Under queues, its histogram of delays as "delay_counts".
            by_step: Its entry in `by_step`.

        Returns:
            The new result. This one is unchanged.

        Raises:
            InputError: If `utility` is missing, or a metric has another shape or a reserved name.
        """
        values = self._checked_values(name, values)
        episodes = self.episodes | {name: values}
        runs = {policy: by_run for policy, by_run in self.runs.items() if policy != name}
        if values["utility"].ndim == 2:
            episodes[name] = {metric: by_run.mean(axis=0) for metric, by_run in values.items()}
            runs[name] = values
            details = {"runs": [{} for _ in values["utility"]]} | details
        return replace(
            self,
            episodes=episodes,
            runs=runs,
            ues=self.ues | ({name: ues} if ues else {}),
            by_step=self.by_step | ({name: by_step} if by_step else {}),
            delay_counts=self.delay_counts | ({name: totals["delay_counts"]} if totals else {}),
            policy_details=self.policy_details | {name: _ORDINARY_POLICY | details},
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints.

        Returns:
            Plain data. `["policies"][policy][metric]` has the `mean`, and the `low` and `high` ends of its
            95 % interval. `difference_from_bdt` and `difference_from_best_rule` have the same form.
        """
        limits = metric_limits(self.settings, self.extension_methods)
        values = {policy: self.values(policy) for policy in self.episodes}
        summary = {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario_name,
            "changed_settings": list(self.changed_settings),
            "extensions": list(self.settings.get("extensions", ())),
            "extension_methods": list(self.extension_methods),
            "episodes": self.n_episodes,
            "networks": 1 if self.one_network else self.n_episodes,
            "seed": self.seed,
            **summarize(values, self.ues, self.rules, limits, self.one_network, self._gap_reference()),
            "extra_metrics": [name for name in self._metric_names() if name not in BUILT_IN_METRICS],
        }
        if self.upper_bound is not None:
            mean = estimate(self.upper_bound, networks=None if self.one_network else NETWORKS)
            summary["upper_bound"] = mean.interval().within(limits["utility"])._asdict()
        if self.has_queues:
            summary["gap_reference"] = "max-weight"
            summary["overloaded"] = overloaded_policies(values)
            summary["delay_cdf"] = {policy: delay_cdf(each) for policy, each in self.delay_counts.items()}
        return summary | {
            "rules": list(self.rules),
            "ue_episodes": {policy: ues["rate_mbps"].shape[-2] for policy, ues in self.ues.items()},
            "step_episodes": {policy: each["utility"].shape[-2] for policy, each in self.by_step.items()},
            "policy_details": deepcopy(self.policy_details),
            "left_out": dict(self.left_out),
            "settings": deepcopy(self.settings),
            "versions": dict(self.versions),
        }

    def to_frame(self, per: str = "episode") -> "pd.DataFrame":
        """Return the values as a pandas frame, which needs the `frames` extra.

        Args:
            per: "episode" for a row for each policy, run and seed, or "ue" for a row for each UE of those.

        Returns:
            A frame with the columns `policy`, `run`, `seed` and perhaps `ue`, and one for each metric.

        Raises:
            InputError: If `per` is neither, the result has no values for each UE, or pandas is missing.
        """
        if per not in ("episode", "ue"):
            raise InputError(f"a frame has a row per 'episode' or per 'ue', not per {per!r}.")
        if per == "ue" and not self.ues:
            raise InputError("this result holds no values for each UE. Run the benchmark again.")
        require("frames", "pandas")
        import pandas as pd

        policies = self.ues if per == "ue" else self.episodes
        frames = [pd.DataFrame({"policy": policy, **self._columns(policy, per)}) for policy in policies]
        return pd.concat(frames, ignore_index=True)

    def save(self, folder: str | os.PathLike[str], *, plot: bool = True) -> Path:
        """Write all that `load_result` needs.

        Args:
            folder: A new or empty folder.
            plot: Whether to add `benchmark.png`.

        Returns:
            The folder.

        Raises:
            InputError: If the folder holds files, or cannot be made.
            OSError: If writing fails. The folder is then left empty.
        """
        path = check_folder(folder)
        summary = self.to_dict()
        with draft_folder(path, SUMMARY_FILE) as draft:
            write_file(draft / SUMMARY_FILE, json_bytes(summary))
            self._write_arrays(draft)
            self._write_csv(draft / EPISODES_FILE)
            if plot:
                from ..reports.plot import plot_benchmark  # matplotlib is slow to import.
                from ..reports.style import figure_bytes

                write_file(draft / "benchmark.png", figure_bytes(plot_benchmark(summary)))
        return path

    def __str__(self) -> str:
        return format_tables(self.to_dict())

    def _gap_reference(self) -> str | None:
        """Return the privileged policy that closes the whole gap from BDT, if it took part."""
        if not self.has_queues:
            return "centralized" if "centralized" in self.episodes else None
        # The name is not reserved, so an ordinary policy of a user's may have it.
        is_privileged = self.policy_details.get("max-weight", {}).get("privileged")
        return "max-weight" if is_privileged else None

    def _checked_values(self, policy: str, values: Metrics) -> Metrics:
        if "utility" not in values:
            raise InputError(f"the values of policy {policy!r} have no 'utility', which ranks it. Add that.")
        shape = np.shape(values["utility"])
        others = [metrics["utility"].shape for metrics in self.episodes.values()]
        if len(shape) not in (1, 2) or any(shape[-1:] != other for other in others):
            raise InputError(
                f"the utility of policy {policy!r} has shape {shape}. Give [network] or [run, network], "
                "with a value for each of the result's networks."
            )
        checked = {}
        for metric, given in values.items():
            if not isinstance(metric, str) or metric in RESERVED_COLUMNS:
                raise InputError(f"a metric cannot be called {metric!r}. Give it another name.")
            array = np.asarray(given)
            if array.dtype.kind not in "biuf" or array.shape != shape or np.isinf(array).any():
                raise InputError(
                    f"metric {metric!r} of policy {policy!r} must be numbers of shape {shape}, as its "
                    "utility is, and none of them infinite. Write NaN where there is no value."
                )
            checked[metric] = array.astype(float, copy=False)
        return checked

    def _metric_names(self) -> list[str]:
        """Return the metrics that any policy has. A stored policy lacks those of later releases."""
        return list(dict.fromkeys(name for metrics in self.episodes.values() for name in metrics))

    def _columns(self, policy: str, per: str) -> Metrics:
        """Return one policy's columns of the frame."""
        values = _ue_columns(self.ues[policy]) if per == "ue" else self.values(policy)
        shape = next(iter(values.values())).shape
        index = np.indices(shape if policy in self.runs else (1, *shape))
        keys = {"run": index[0], "seed": self.seed + index[1]}
        if per == "ue":
            keys["ue"] = index[2]
        return {name: column.ravel() for name, column in (keys | values).items()}

    def _write_arrays(self, folder: Path) -> None:
        for number, policy in enumerate(self.episodes, start=1):
            groups = {
                "runs": self.runs.get(policy, {}),
                "ues": self.ues.get(policy, {}),
                "by_step": self.by_step.get(policy, {}),
            }
            if policy in self.delay_counts:
                groups["totals"] = {"delay_counts": self.delay_counts[policy]}
            if arrays := flatten_arrays(groups):
                write_tensors(folder / VALUES_FILE.format(number), arrays, {"policy": policy})
        if self.upper_bound is not None:
            write_tensors(folder / BOUND_FILE, {"utility": self.upper_bound}, {"policy": None})

    def _write_csv(self, path: Path) -> None:
        try:
            with path.open("wb") as file:
                file.writelines(self._csv_pieces())
        except OSError as error:  # A failed write does not name its file.
            raise OSError(error.errno, error.strerror, str(path)) from None

    def _csv_pieces(self) -> Iterator[bytes]:
        """Yield the file in pieces, so that it is never all in memory."""
        names = self._metric_names()
        no_values = np.full(self.n_episodes, np.nan)
        header = ("policy", "seed", *names)
        header_line = csv_bytes(FORMAT_VERSION, header, [])
        yield header_line
        for policy, metrics in self.episodes.items():
            for first in range(0, self.n_episodes, _CSV_ROWS_AT_ONCE):
                piece = slice(first, first + _CSV_ROWS_AT_ONCE)
                columns = [metrics.get(name, no_values)[piece].tolist() for name in names]
                by_seed = enumerate(zip(*columns, strict=True), start=self.seed + first)
                rows = ((policy, seed, *values) for seed, values in by_seed)
                yield csv_bytes(FORMAT_VERSION, header, rows).removeprefix(header_line)


def join_frames(labelled: Iterable[tuple[dict[str, Any], BenchmarkResult]], per: str) -> "pd.DataFrame":
    """Return one frame of several results, with each one's labels as its first columns."""
    frames = []
    for labels, result in labelled:
        # A swept setting may have the name of a metric, as `offered_mbps` does.
        frame = result.to_frame(per).rename(columns={name: f"measured_{name}" for name in labels})
        for position, (name, value) in enumerate(labels.items()):
            frame.insert(position, name, [as_key(value)] * len(frame))
        frames.append(frame)
    import pandas as pd  # `to_frame` has checked that it is installed.

    return pd.concat(frames, ignore_index=True)


def as_key(value: Any) -> Any:
    """Return a setting's value as plain data that can be hashed."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return tuple(map(as_key, value)) if isinstance(value, list | tuple) else value


def _ue_columns(ues: Metrics) -> Metrics:
    """Give each link's SINR a column of its own. The order does not depend on how a file stored them."""
    columns = {"rate_mbps": ues["rate_mbps"], "power_w": ues["power_w"]}
    columns |= {name: ues[name] for name in sorted(ues) if name != "sinr_db"}
    if "sinr_db" in ues:
        for link in range(ues["sinr_db"].shape[-1]):
            columns[f"link_{link + 1}_sinr_db"] = ues["sinr_db"][..., link]
    return columns
