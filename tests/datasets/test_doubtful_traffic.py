"""Traffic files that could be read in two ways: each gets a question, and its answer gives the right rate."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import started

from hetnet_env import InputError, export_network, load_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = Path(__file__).parent / "samples/doubtful"
UNITS = {"traffic_time_unit": "s", "traffic_size_unit": "bytes"}
IN_MS = {"traffic_time_unit": "ms", "traffic_size_unit": "bytes"}


def sample(name, **settings):
    return load_scenario(traffic_file=SAMPLES / name, **settings).dataset.traffic


def read(header, rows, **settings):
    Path("traffic.csv").write_text("\n".join([header, *rows]))
    return load_scenario(traffic_file="traffic.csv", **settings).dataset.traffic


@pytest.mark.parametrize(
    ("name", "settings", "question"),
    [
        ("since-previous.csv", {}, 'times do not rise.*"delta=2"'),
        ("compact-dates.csv", {}, 'could be the date 2024-01-31T08:00:55.*"date"'),
        ("compact-dates.csv", {"traffic_time_unit": "s"}, "could be the date"),
        ("imsi.txt", {"n_ues": 5}, r'column 3 \(IMSI: 1, 2, 3\) could name UEs.*"ue=3"'),
        ("names-unknown-heading.csv", {}, r'column 2 \(phone: ue_0, ue_1\) could name UEs.*"ue=2"'),
        ("dotted-thousands.csv", {}, "line 2: .*'1.514' may stand for thousands"),
        ("sizes-only.dat", {"traffic_columns": "size"}, "the times or the sizes are missing"),
        ("no-pts.csv", {"traffic_columns": "time,size", **UNITS}, "line 1: has no time.*dts_time"),
        ("double-tabs.dat", {"traffic_columns": "_,_,time,size", **IN_MS}, r"\['2', '', 'P', '', '40', ''"),
    ],
)
def test_a_file_that_cannot_tell_gets_a_question(name, settings, question):
    with pytest.raises(InputError, match=question):
        sample(name, **settings)


@pytest.mark.parametrize(
    ("name", "settings", "rate_mbps"),
    [
        ("since-previous.csv", {"traffic_columns": "delta=2"}, 0.08),
        ("compact-dates.csv", {"traffic_time_unit": "date"}, 1),
        ("double-tabs.dat", {"traffic_columns": "time=5, size=7", **IN_MS}, 0.2),
        ("day-of-year.csv", {}, 0.4),
        ("tx-bytes.txt", {}, 1),
    ],
)
def test_the_answer_gives_the_right_rate(name, settings, rate_mbps):
    assert sample(name, **settings).rate_mbps == pytest.approx(rate_mbps, rel=2e-3)


def test_drawn_ues_take_the_ids_of_a_column_that_is_named():
    env = started(traffic_file=SAMPLES / "imsi.txt", traffic_columns="ue=IMSI", n_ues=5, episode_steps=40)
    for each in (env, started(export_network(env, "net.toml"))):
        arrivals = each.simulator.arrivals(0)
        assert_allclose(np.bincount(arrivals.ue, arrivals.size_mbit), [0.09] + [0.08] * 4)
    trace = env.scenario.dataset.traffic
    assert_allclose(np.bincount(trace.ue, trace.size_mbit) / trace.duration_s, [0.2] * 5)
    with pytest.raises(InputError, match="n_ues to at least 5"):
        load_scenario(env.scenario, n_ues=4)
    with pytest.raises(InputError, match=r"are 'A', 'B'. Rename them"):
        sample("names-unknown-heading.csv", scenario="two-ue", traffic_columns="ue=2")


def test_the_first_deltas_of_all_ues_count_from_one_moment():
    trace = sample("first-delta.csv")
    assert list(zip(trace.ue, trace.time_s, strict=True)) == [(0, 0), (0, 0.1), (1, 0.2), (1, 0.3)]


@pytest.mark.parametrize(
    "name_of",
    [
        lambda row: 17 + row % 3,
        lambda row: 1 + row // 1500,  # sorted by UE, and so the same in all the first rows
        lambda row: f"10.0.0.{row % 2}",
        lambda row: float(row % 4),
        lambda row: "ue_3",
    ],
)
def test_any_unused_column_that_could_name_ues_is_asked_about(name_of):
    rows = [f"{row / 1e4},{name_of(row)},100" for row in range(2000)]
    with pytest.raises(InputError, match="could name UEs"):
        read("time_s,rnti,bytes", rows)
    assert read("time_s,rnti,bytes", rows, traffic_columns="ue=").ue is None


def test_words_that_could_name_ues_get_a_warning():
    with pytest.warns(UserWarning, match="could name UEs"):
        read("time_s,who,bytes", ["0,alice,100", "1,bob,100"])


def test_counters_frame_types_and_measurements_raise_no_question():
    rows = [f"{row},{'IPB'[row % 3]},{30.5 + row % 2},udp,{row / 25},900,{row % 2}" for row in range(20)]
    assert read("frame,type,psnr,over,time_s,bytes,header_bytes", rows).rate_mbps == pytest.approx(0.18)


@pytest.mark.parametrize("seed", range(4))
def test_gaps_are_asked_about_and_the_times_that_they_add_up_to_are_not(seed):
    rng = np.random.default_rng(seed)
    n_rows = rng.integers(12, 300)
    for gaps_s in (np.full(n_rows, 0.02), rng.normal(0.02, 1e-4, n_rows), rng.exponential(0.02, n_rows)):
        gaps_s[0] = 0
        with pytest.raises(InputError, match="times do not rise"):
            read("time_s,bytes", [f"{gap_s:.6f},200" for gap_s in gaps_s])
        for decimals in (6, 1):  # With one decimal, several rows share a time.
            read("time_s,bytes", [f"{time_s:.{decimals}f},200" for time_s in 2 * gaps_s.cumsum()])


def test_rows_out_of_order_are_sorted_once_their_column_is_confirmed():
    rows = ["2,100", "1,200", "0,300"]
    assert_allclose(read("time_s,bytes", rows, traffic_columns="time=1").size_mbit / 8e-6, [300, 200, 100])
    with pytest.warns(UserWarning, match="times do not rise"):
        read("", rows, traffic_columns="time,size", **UNITS)


def test_dates_keep_their_fractions_across_midnight():
    rows = ["20231231235959.998,100", "20240101000000.001,100"]
    assert read("timestamp,bytes", rows, traffic_time_unit="date").time_s.tolist() == [0, 0.003]


@pytest.mark.parametrize(
    "times",
    [
        ["080056", "080057", "080058", "080059", "080100"],
        ["240131080056", "240131080057", "240131080058", "240131080059", "240131080100"],
        ["45322.333333", "45322.333345"],
    ],
)
def test_seconds_that_could_be_a_clock_or_a_spreadsheets_date_get_a_warning(times):
    with pytest.warns(UserWarning, match="was taken for seconds"):
        read("time_s,bytes", [f"{time},1000" for time in times])


def test_sizes_with_a_fraction():
    for sizes in (("1.000", "2.000"), ("1.250 bytes", "90 bytes")):
        with pytest.raises(InputError, match="may stand for thousands"):
            read("time_ms;bytes", [f"0;{sizes[0]}", f"10;{sizes[1]}"])
    with pytest.warns(UserWarning, match="'1514.25' is no whole number of bytes"):
        read("time_ms,bytes", ["0,812.125", "10,1514.25"])
    for header, rows in {
        "time_s;bytes": ["0,0;1.514", "0,5;90"],
        "time_s,bytes": ["0.0,1514.0", "0.5,90.000"],
        "time_s,kbytes": ["0,1.514", "1,0.09"],
    }.items():
        assert_allclose(read(header, rows).size_mbit / 8e-6, [1514, 90])


def test_a_running_total_of_sent_bytes_gets_a_warning():
    with pytest.warns(UserWarning, match="running total"):
        read("time_s,TxBytes", ["0,1000", "1,2000", "2,3000"])


def test_a_stored_scenario_opens_as_it_was_read_and_warns():
    stored = load_scenario(traffic_file=SAMPLES / "imsi.txt", traffic_columns="ue=").to_dict()
    del stored["traffic_columns"]
    with pytest.warns(UserWarning, match="could name UEs"):
        assert load_scenario(**stored).dataset.traffic.ue is None


def test_named_rows_may_all_come_at_time_0():
    read("time_s,ue,bytes", ["0,ue_0,1000", "0,ue_1,2000", "0,ue_1,500"])
    env = started(traffic_file="traffic.csv", n_ues=3)
    for each in (env, started(export_network(env, "net.toml"))):
        assert_allclose(each.snapshot().queue_mbit / 8e-6, [1000, 2500, 0])


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("gap_s,bytes", ["1e-10,100"], "under a nanosecond"),
        ("gap_s,bytes", ["1e-10,100"] * 3, "under a nanosecond|the same time"),
        ("gap_ns,bytes", ["900,1"], "over 10,000 rows of traffic_file in a step"),
        ("gap_s,bytes", ["0,100"] * 10_001 + ["1,100"], "over 10,000 rows"),
        ("time_s,ue,bytes", ["0,ue_0,100"] * 10_001, "over 10,000 rows"),
    ],
)
def test_a_flood_of_arrivals_is_refused(header, rows, message):
    with pytest.raises(InputError, match=message):
        read(header, rows)
