"""What a report shows of each kind of folder."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hetnet_env import InputError
from hetnet_env.internal import warn

from ..evaluation.loading import load_result
from ..evaluation.metrics import STEADY_STEPS
from ..evaluation.result import SUMMARY_FILE, BenchmarkResult
from ..evaluation.suite_result import SuiteResult
from ..evaluation.sweep_result import SweepResult
from ..policies.neural.loading import POLICY_FILE
from ..reports.charts import Learning, distribution_charts, learning_chart, sweep_charts
from ..reports.document import Document
from ..reports.method import result_method, suite_method, training_method
from ..reports.print_tables import benchmark_tables, suite_tables, sweep_tables
from ..support.run_layout import RUN_FILE, runs_in_set
from ..training.learning import read_learning


def compose(folders: Sequence[Path]) -> Document:
    document = Document()
    comparable: dict[Any, dict[str, Learning]] = {}
    for folder in dict.fromkeys(folders):
        stem = document.new_stem(Path(os.path.abspath(folder)).name)  # noqa: PTH100 (pathlib's keeps `..`)
        if runs := [folder] if (folder / RUN_FILE).is_file() else list(runs_in_set(folder).values()):
            learning, name = read_learning(runs), str(folder) + " (yours)" * (str(folder) == "bdt")
            # BDT scores the same only on the same networks under the same utility.
            key = round(learning.bdt_utility, 6), learning.options["sharing"]
            comparable.setdefault(key, {})[name] = learning
            document.add(stem, "training", training_method(name, learning))
            if closing := _closing_benchmark(folder, runs):
                _add_result(document, stem, closing)
        elif (folder / SUMMARY_FILE).is_file():
            _add_result(document, stem, load_result(folder))
        else:
            raise InputError(
                f"{folder}: holds no result, run or set of runs. Give a folder that --out named. If that "
                "command was stopped, run it again to finish."
            )
    for learners in comparable.values():
        document.add(document.new_stem("learning"), "curves", learning_chart(learners))
    return document


def _add_result(document: Document, stem: str, result: BenchmarkResult | SweepResult | SuiteResult) -> None:
    summary, charts = result.to_dict(), {}
    if isinstance(result, SuiteResult):
        method, tables = suite_method(summary), suite_tables(summary)
    elif isinstance(result, SweepResult):
        method, tables = result_method(summary["points"], STEADY_STEPS), sweep_tables(summary)
        charts = dict(sweep_charts(summary))
    else:
        method, tables = result_method([summary], STEADY_STEPS), benchmark_tables(summary)
        charts = dict(distribution_charts(summary, result.ues))
        if missing := [policy for policy in result.episodes if policy not in result.ues]:
            warn(
                f"{stem} has no values for each UE of {', '.join(missing)}, so no CDFs. Benchmark them again."
            )
    document.add(stem, "method", method)
    for name, table in tables:
        document.add(stem, name, table)
    for name, chart in charts.items():
        document.add(stem, name, chart)


def _closing_benchmark(folder: Path, runs: list[Path]) -> BenchmarkResult | None:
    """The latest that scored the runs' present weights. Training may have gone on since any of them."""
    files = (run / POLICY_FILE for run in runs)
    present = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()]
    stored = sorted(folder.glob(f"benchmark*/{SUMMARY_FILE}"), key=lambda path: -path.stat().st_mtime_ns)
    for result in map(load_result, stored):
        for details in result.policy_details.values() if isinstance(result, BenchmarkResult) else ():
            if [run.get("weights_sha256") for run in details.get("runs", [details])] == present:
                return result  # type: ignore[return-value]
    return None
