"""What tables, charts and the paragraph of method show of results under queues."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetnet_agents import benchmark, sweep
from hetnet_agents.cli.report_contents import build_report
from hetnet_agents.reports.labels import marks
from hetnet_agents.reports.method import result_method
from hetnet_agents.reports.plot import plot_benchmark, plot_sweep
from hetnet_agents.reports.report_charts import distribution_charts
from hetnet_agents.reports.result_tables import benchmark_tables, sweep_tables
from hetnet_agents.reports.text_layout import WIDTH

SMALL = {"n_ues": 5, "episode_steps": 40, "scheduler": "equal_share", "episodes": 4, "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore:.*overloaded")


def play(policies, **settings):
    with warnings.catch_warnings(action="ignore"):  # Some of these networks are overloaded on purpose.
        return benchmark("paper", policies, **(SMALL | settings))


@pytest.fixture(scope="module")
def files():
    return play(["random", "max-weight"], traffic="files")


@pytest.fixture(scope="module")
def frames():
    return play(["random"], traffic="frames", deadline_ms=40)


def test_the_first_table_has_the_waiting_times_shortest_first(files):
    waiting_ms = {policy: metrics["waiting_ms"].mean() for policy, metrics in files.episodes.items()}
    order = sorted(waiting_ms, key=waiting_ms.get)
    table = next(iter(benchmark_tables(files.to_dict()).values()))
    assert [name.rstrip("*") for name in table.row_names] == order
    assert_allclose([cell.mean for cell in table.columns[0].cells], [waiting_ms[policy] for policy in order])
    assert_allclose(
        [cell.mean for cell in table.columns[1].cells],
        [waiting_ms[policy] - waiting_ms["bdt"] for policy in order],
    )

    lines = str(files).splitlines()
    first_row = next(line for line in lines if line.startswith(order[0]))
    assert float(first_row.split()[1].split("\u00b1")[0]) == pytest.approx(waiting_ms[order[0]], abs=0.5)
    assert max(map(len, lines)) <= WIDTH


def test_the_gap_is_to_max_weight(files):
    table = benchmark_tables(files.to_dict())["energy"]
    (gap,) = [column for column in table.columns if column.heading == "Gap closed"]
    assert gap.cells[table.row_names.index("max-weight*")].mean == pytest.approx(100)
    assert "to max-weight" in table.caption
    assert "centralized" not in str(files) + table.caption


def test_deadlines_are_shown_only_for_frames(files, frames):
    assert "satisfied" not in str(files)
    assert "satisfied" in str(frames) and "within 40 ms" in " ".join(str(frames).split())
    table = benchmark_tables(frames.to_dict())["throughput"]
    (on_time,) = [column for column in table.columns if column.heading == "Frames on time"]
    expected = 100 * frames.episodes["bdt"]["on_time_share"].mean()
    assert on_time.cells[table.row_names.index("bdt")].mean == pytest.approx(expected)


def test_what_was_delivered_is_shown_and_delays_are_called_end_to_end(frames):
    summary = frames.to_dict()
    tables = benchmark_tables(summary)
    delivered = tables["throughput"].columns[-1]
    expected = frames.episodes["random"]["delivered_mbps"].mean()
    assert delivered.cells[tables["throughput"].row_names.index("random")].mean == pytest.approx(expected)
    assert f"{expected:.2f}" in str(frames)
    for text in (tables["delay"].caption, tables["throughput"].caption, result_method([summary], 10)):
        assert "end to end" in text.replace("-", " ")


def test_the_cdf_of_delay_crosses_the_deadline_at_the_share_on_time(frames):
    (panel,) = distribution_charts(frames.to_dict(), frames.ues)["cdf-delay"].panels
    assert panel.x_mark == 40
    for curve in panel.curves:
        on_time = frames.episodes[curve.policy]["on_time_share"].mean()
        assert np.interp(40, curve.x, curve.y) == pytest.approx(on_time, abs=0.06)
    assert len(panel.curves) == 2


def test_overload_is_noted_wherever_delays_are_shown():
    result = play([], traffic="files", offered_mbps=500)
    summary = result.to_dict()
    texts = [
        str(result),
        benchmark_tables(summary)["delay"].caption,
        distribution_charts(summary, result.ues)["cdf-delay"].caption,
        plot_benchmark(summary).get_suptitle(),
        result_method([summary], 10),
    ]
    for text in texts:
        assert "Overloaded: bdt on 100 % of the networks" in text.replace("`", "")


def test_a_result_without_any_file_is_still_shown():
    result = play([], traffic="files", offered_mbps=1e-4)
    result.save("idle")
    assert "idle_cdf-delay" not in build_report([Path("idle")]).parts
    assert "nan" not in str(result)


def test_a_sweep_of_load_plots_delay_against_it():
    swept = sweep("paper", [], over={"offered_mbps": [4, 1]}, traffic="files", out="load", **SMALL)
    parts = build_report([Path("load")]).parts
    (panel,) = parts["load_sweep-file-delay"].panels
    assert panel.x_label == "Offered load (Mbps per UE)" and panel.curves[0].x == [1, 4]
    expected = [np.nanmean(swept.points[(load,)].episodes["bdt"]["file_delay_ms"]) for load in (1, 4)]
    assert_allclose(panel.curves[0].y[:, 0], expected)
    assert "Waiting time, end to end (ms), by offered_mbps. Lower is better." in str(
        swept
    ) and "Utility" not in str(swept)
    assert "4 or 1 Mbps" in parts["load_method"]


def test_a_sweep_with_and_without_queues_shows_each_measure_where_it_exists():
    swept = sweep("paper", [], over={"traffic": ["full_buffer", "frames"]}, **SMALL)
    summary = swept.to_dict()
    tables = sweep_tables(summary)
    assert [cell is None for cell in tables["waiting"].row(0)] == [True, False]
    assert [cell is None for cell in tables["rate"].row(0)] == [False, True]
    assert "cannot be compared" in " ".join(str(swept).split())
    assert len(plot_sweep(summary).axes) == 10


def test_the_method_describes_traffic_queues_and_scheduler(files, frames):
    text = result_method([files.to_dict()], 10)
    for words in ("Files of 100 kB", "divides each", "up to 100 ms", "Little's law", "minus the backlog"):
        assert words in text
    for words in ("video", "last 10 steps", "upper bound", "traffic =", "scheduler ="):
        assert words not in text
    text = result_method([frames.to_dict()], 10)
    assert "60 video frames" in text and "within 40 ms" in text and "FTP" not in text


def test_the_method_names_a_traffic_file_and_no_model_of_traffic():
    Path("data").mkdir()
    rows = "".join(f"{frame / 50},20000\n" for frame in range(100))
    Path("data/video.csv").write_text(f"time_s,bytes\n{rows}")
    text = result_method([play([], traffic_file="data/video.csv").to_dict()], 10)
    assert "Traffic is replayed from video.csv." in text and "within 30 ms" in text
    assert "Poisson" not in text and "Gaussian" not in text


@pytest.mark.parametrize(("feedback", "expected"), [("none", ""), ("one_bit", ""), ("full", "^")])
def test_only_more_feedback_than_two_bits_is_marked(feedback, expected):
    assert marks({"privileged": False, "joint": False, "feedback": feedback}) == expected
