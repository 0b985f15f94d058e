"""Traffic files in the forms that Wireshark, tshark, ffprobe and people write."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetnet_env import InputError, load_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = Path(__file__).parent / "samples"
UNITS = {"traffic_time_unit": "s", "traffic_size_unit": "bytes"}
NO_HEADER = {"traffic_columns": "time,size", **UNITS}
PACKET_LIST = '"No.","Time","Source","Destination","Protocol","Length","Info"\n'


def read(text, **settings):
    Path("traffic.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_scenario(traffic_file="traffic.csv", **settings).dataset.traffic


def table(header, times, row="{time},{size}"):
    """Writes three arrivals of 1000, 500 and 1500 bytes."""
    rows = [row.format(time=time, size=size) for time, size in zip(times, (1000, 500, 1500), strict=True)]
    return header + "\n".join(rows) + "\n"


def packet_list(times):
    return table(PACKET_LIST, times, '"1","{time}","192.0.2.1","192.0.2.2","UDP","{size}","5004, 5006"')


SECONDS = ("0.000000000", "0.010000000", "0.040000000")
FRACTIONS = (".125000000", ".135000000", ".165000000")
TABS = "{time}\t{size}"


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (packet_list(SECONDS), {}),
        (packet_list(f"2024-01-31 08:00:00{part}" for part in FRACTIONS), {}),
        (packet_list(("23:59:59.980000", "23:59:59.990000", "00:00:00.020000")), {}),
        (table("frame.time_relative\tframe.len\n", SECONDS, TABS), {}),
        (table("frame.time_epoch,frame.len\n", (f"1706688000{part}" for part in FRACTIONS)), {}),
        (
            table(
                "frame.time\tframe.len\n", (f"Aug  7, 2015 18:33:41{part} PDT" for part in FRACTIONS), TABS
            ),
            {},
        ),
        (table("frame.time\tip.len\n", (f"2024-01-31T08:00:00{part}+0100" for part in FRACTIONS), TABS), {}),
        (
            table("", (f"Jan 31, 2024 08:00:00{part} W. Europe Standard Time" for part in FRACTIONS), TABS),
            NO_HEADER,
        ),
        (table("frame.time_delta_displayed,frame.len\n", (0, 0.01, 0.03)), {}),
        (table("", SECONDS, TABS), NO_HEADER),
        (table("", SECONDS, "packet,{time},{size},"), {**UNITS, "traffic_columns": "time=2, size=3"}),
        (table("pts_time,size\n", SECONDS), {}),
        (table("best_effort_timestamp_time,pkt_size\n", SECONDS), {}),
        (table("gap_ms,frame_bytes\n", (10, 30, "")), {}),
        (table("gap_ms,frame_bytes\n", (10, 30, 20)), {}),
        (table("time,size\nms,bytes\n", (5, 15, 45)), {}),
        (table("time,size\n", (0, 10_000, 40_000)), {**UNITS, "traffic_time_unit": "us"}),
        (table("time,size\n", ("0 ms", "10 ms", "0.04 s"), "{time},{size} bytes"), {}),
        ("Zeit (s);kbit\n0,00;8\n0,01;4\n0,04;12\nTotal;24\n;\n", {}),
    ],
)
def test_every_form_gives_the_same_arrivals(text, settings):
    trace = read(text, **settings)
    assert trace.time_s.tolist() == [0, 0.01, 0.04]
    assert_allclose(trace.size_mbit, [0.008, 0.004, 0.012])
    assert trace.ue is None
    assert trace.duration_s == pytest.approx(0.06)


def test_the_samples_give_the_amounts_that_they_hold():
    by_ue = load_scenario(traffic_file=SAMPLES / "traffic-by-ue.csv").dataset.traffic
    assert dict(zip(by_ue.ue_names, np.bincount(by_ue.ue, by_ue.size_mbit), strict=True)) == pytest.approx(
        {"ue_0": 1.2, "ue_1": 3.4}
    )
    frames = load_scenario(traffic_file=SAMPLES / "traffic-frames.csv").dataset.traffic
    size_bytes, gap_ms = np.loadtxt(SAMPLES / "traffic-frames.csv", delimiter=",", skiprows=1).T
    assert frames.rate_mbps == pytest.approx(8 * size_bytes.sum() / gap_ms.sum() / 1000)
    assert len(load_scenario(traffic_file=SAMPLES / "traffic-capture.csv").dataset.traffic.time_s) == 40


@pytest.mark.parametrize("seed", range(3))
def test_times_and_gaps_of_several_ues_agree_over_many_blocks(seed):
    rng = np.random.default_rng(seed)
    ues = rng.integers(3, size=2000)
    gaps_ms = rng.integers(0, 20, size=2000)
    sizes = rng.integers(1, 1500, size=2000)
    clocks_ms = [0, 0, 0]
    with_times = ["ue,time_ms,bytes"]
    with_gaps = ["ue,gap_ms,bytes"]
    for ue, gap_ms, size in zip(ues, gaps_ms, sizes, strict=True):
        with_times.append(f"ue_{ue},{clocks_ms[ue]},{size}")
        with_gaps.append(f"ue_{ue},{gap_ms},{size}")
        clocks_ms[ue] += gap_ms
    first = read("\n".join(with_times), step_ms=200)
    second = read("\n".join(with_gaps), step_ms=200)
    for name in ("time_s", "size_mbit", "ue"):
        assert_allclose(getattr(first, name), getattr(second, name))
    assert first.size_mbit.sum() == pytest.approx(sizes.sum() * 8e-6)


def test_frames_in_decoding_order_are_sorted_without_a_warning():
    order = [0, 3, 1, 2, 6, 4, 5, 9, 7, 8]
    trace = read("".join(f"{frame / 25:.6f},{1000 + frame}\n" for frame in order), **NO_HEADER)
    assert_allclose(trace.size_mbit / 8e-6, 1000 + np.arange(10))
    assert trace.duration_s == pytest.approx(10 / 25)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (table("time,bytes\n", SECONDS), {}, "unit of 'time' is not known. Set traffic_time_unit"),
        (table("time_s,length\n", SECONDS), {}, "unit of 'length' is not known. Set traffic_size_unit"),
        (table("time_s,size (kb)\n", SECONDS), {}, "Set traffic_size_unit"),
        (table("time_ms,bytes\n", SECONDS), UNITS, "'time_ms' is in ms, but traffic_time_unit = 's'"),
        (table("", SECONDS, TABS), {}, "found no columns for a time or a gap.*traffic_columns"),
        ("time_s,size (bytes),size (bits)\n0,1,8\n", {}, "could be size. Choose one"),
        ("time_s,bytes\n0,100\n1,-5\n", {}, "line 3: '-5' is not a size"),
        ("time_s,bytes\n0,100\n1\n", {}, "line 3: '' is not a size"),
        ("time_s,bytes\n0,100\nN/A,5\n", {}, "line 3: has no time"),
        ("time_s,bytes\n0,100\n0,5\n", {}, "the same time, so it has no rate"),
        ("time_s,bytes\n", {}, "no row with a size"),
        ("gap_s,bytes\n1,100\n,5\n1,5\n", {}, "without a gap"),
        ("time_s,ue,bytes\n0,ue_0,100\n1,,5\n", {}, "line 3: '' is not the name of a UE"),
        (
            "time_s,ue,bytes\n0,ue_0,100\n1,ue_2,5\n",
            {"n_ues": 2},
            "names 'ue_2', but .* 2 UEs are 'ue_0', 'ue_1'",
        ),
        ("time_s,ue,bytes\n0,A,100\n1,C,5\n", {"scenario": "two-ue"}, "names 'C', but .* are 'A', 'B'"),
        (
            "frame.time\tframe.len\nOct 27, 2024 02:59:59.5 CEST\t9\nOct 27, 2024 02:00:00.5 CET\t9\n",
            {},
            "change their zone",
        ),
        (b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00", {}, "binary capture.*tshark -r"),
        ("[PACKET]\npts_time=0.000000\nsize=100\n[/PACKET]\n", {}, "ffprobe -v error"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused_with_the_fix(text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


def test_names_are_checked_again_when_a_copy_has_fewer_ues():
    scenario = load_scenario(traffic_file=SAMPLES / "traffic-by-ue.csv")
    with pytest.raises(InputError, match="names 'ue_1'"):
        load_scenario(scenario, n_ues=1)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("0,a,b,100\n1,b,a,60\n", "holds both directions"), ("0,a,b,100\n1,c,b,60\n", "holds 2 flows")],
)
def test_a_capture_of_more_than_one_flow_warns_unless_that_is_meant(rows, message):
    text = "frame.time_relative,ip.src,ip.dst,frame.len\n" + rows
    with pytest.warns(UserWarning, match=message):
        read(text)
    assert len(read(text, traffic_columns="source=, destination=").time_s) == 2


def test_gaps_under_the_heading_time_are_asked_about():
    with pytest.raises(InputError, match='"delta=2"'):
        read(packet_list((0, 0.03, 0.01)))
    assert read(packet_list((0, 0.03, 0.01)), traffic_columns="delta=2").time_s.tolist() == [0, 0.03, 0.04]


def test_a_changed_file_warns():
    read(table("time_s,bytes\n", SECONDS))
    stored = load_scenario(traffic_file="traffic.csv").to_dict()
    Path("traffic.csv").write_text(table("time_s,bytes\n", (0, 1, 2)))
    with pytest.warns(UserWarning, match="has changed since its checksum"):
        load_scenario(**stored)


def test_inspect_shows_the_rate(hetnet):
    Path("traffic.csv").write_text(table("time_s,bytes\n", SECONDS))
    assert "over 0.06 s: 0.4 Mbps" in hetnet("inspect", "--set", "traffic_file=traffic.csv").out
    found = json.loads(hetnet("inspect", "--set", "traffic_file=traffic.csv", "--json", "--out", "b.png").out)
    assert found["traffic_mbps"] == pytest.approx(0.4)
