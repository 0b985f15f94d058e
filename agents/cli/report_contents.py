"""What a report shows of each kind of folder."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from hetnet_env import InputError
from hetnet_env.internal import warn

from ..evaluation.limits import metric_limits
from ..evaluation.loading import load_result
from ..evaluation.metrics import STEADY_STEPS
from ..evaluation.result import SUMMARY_FILE, BenchmarkResult
from ..evaluation.step_averages import point_steps
from ..evaluation.suite_result import SuiteResult
from ..evaluation.summary import step_bands
from ..evaluation.sweep_result import SweepResult
from ..policies.neural.loading import POLICY_FILE
from ..reports.document import Document, Part
from ..reports.method import result_method, suite_method, training_method
from ..reports.report_charts import Learning, distribution_charts, learning_chart, step_charts, sweep_charts
from ..reports.result_tables import benchmark_tables, suite_tables, sweep_tables
from ..support.run_layout import RUN_FILE, runs_in_set
from ..training.algorithms import ALGORITHMS
from ..training.learning import read_learning


def build_report(folders: Sequence[Path]) -> Document:
    """Collect the paragraphs, tables and charts of stored results, runs and sets of runs."""
    document = Document()
    comparable_learners: dict[tuple[float, str], dict[str, Learning]] = {}
    for folder in dict.fromkeys(folders):
        stem = document.new_stem(Path(os.path.abspath(folder)).name)  # noqa: PTH100 (pathlib's keeps `..`)
        runs = [folder] if (folder / RUN_FILE).is_file() else list(runs_in_set(folder).values())
        if runs:
            learning = read_learning(runs)
            name = "bdt (yours)" if str(folder) == "bdt" else str(folder)
            # BDT scores the same only on the same networks under the same utility.
            group = (round(learning.bdt_utility, 6), learning.options["sharing"])
            comparable_learners.setdefault(group, {})[name] = learning
            learner = ALGORITHMS[learning.options["algorithm"]]
            document.add(stem, "training", training_method(name, learning, learner))
            if closing_benchmark := _closing_benchmark(folder, runs):
                _add_result(document, stem, closing_benchmark)
        elif (folder / SUMMARY_FILE).is_file():
            _add_result(document, stem, load_result(folder))
        else:
            raise InputError(
                f"{folder}: holds no result, run or set of runs. Give a folder that --out named. If that "
                "command was stopped, run it again to finish."
            )
    for learners in comparable_learners.values():
        document.add(document.new_stem("learning"), "curves", learning_chart(learners))
    return document


def _add_result(document: Document, stem: str, result: BenchmarkResult | SweepResult | SuiteResult) -> None:
    summary = result.to_dict()
    parts: dict[str, Part] = {}
    if isinstance(result, SuiteResult):
        parts["method"] = suite_method(summary)
        parts |= suite_tables(summary)
    elif isinstance(result, SweepResult):
        parts["method"] = result_method(summary["points"], STEADY_STEPS)
        parts |= sweep_tables(summary)
        parts |= sweep_charts(summary)
    else:
        parts["method"] = result_method([summary], STEADY_STEPS)
        parts |= benchmark_tables(summary)
        parts |= distribution_charts(summary, result.ues)
        limits = metric_limits(result.settings, result.extension_methods)
        bands = {
            policy: step_bands(each, limits, result.one_network) for policy, each in result.by_step.items()
        }
        parts |= step_charts(summary, point_steps(result.settings["episode_steps"]), bands)
        _warn_of_missing_figures(stem, result)
    for name, part in parts.items():
        document.add(stem, name, part)


def _warn_of_missing_figures(stem: str, result: BenchmarkResult) -> None:
    for kept, each, figures in (
        (result.ues, "UE", "CDFs"),
        (result.by_step, "step", "curves against the step"),
    ):
        if missing := ", ".join(policy for policy in result.episodes if policy not in kept):
            warn(f"{stem} has no values for each {each} of {missing}, so no {figures}. Benchmark them again.")


def _closing_benchmark(folder: Path, runs: list[Path]) -> BenchmarkResult | None:
    """Find the latest benchmark of the runs' present weights. Training may have gone on since any of them."""
    files = [run / POLICY_FILE for run in runs]
    checksums = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()]
    stored = folder.glob(f"benchmark*/{SUMMARY_FILE}")
    for path in sorted(stored, key=lambda path: path.stat().st_mtime_ns, reverse=True):
        result = load_result(path)
        if not isinstance(result, BenchmarkResult):
            continue
        for details in result.policy_details.values():
            scored_runs = details.get("runs", [details])
            if [run.get("weights_sha256") for run in scored_runs] == checksums:
                return result
    return None
