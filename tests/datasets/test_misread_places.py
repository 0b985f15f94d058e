"""Site lists and traces that invite a wrong reading, with the right one worked out by hand."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import started

from hetnet_env import InputError, load_scenario
from hetnet_env.config.from_datasets import station_kinds
from hetnet_env.datasets.sites import SiteList
from hetnet_env.datasets.source import Source
from hetnet_env.datasets.ues import read_ues

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MISREAD = Path(__file__).parent / "samples" / "misread"
SECTORS = MISREAD / "sites-sectors.csv"


def saved(contents, name="file.csv"):
    if isinstance(contents, Path):
        return contents
    Path(name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return Path(name)


def check_warning(source, words):
    """There must be one warning with these words, or none if there are no words."""
    assert [words in doubt for doubt in source.warnings] == ([True] if words else []), source.warnings


def sites(contents, warns="", **options):
    source = Source("sites", saved(contents))
    site_list = SiteList(source, **options)
    details = site_list.describe(np.arange(site_list.points.xy.shape[1]))
    check_warning(source, warns)
    return site_list.points.xy.T, details


def ues(contents, warns="", **options):
    source = Source("ues", saved(contents))
    tracks = read_ues(source, **options)
    check_warning(source, warns)
    return tracks


def test_a_site_or_a_ue_may_be_named_like_a_total_or_a_comment():
    assert sites(MISREAD / "sites-total.csv")[1].names == ["Harbour", "Station", "Total"]
    assert ues("id,x,y\nSum,0,0\nb,500,0\nMean,0,300").names == ["Sum", "b", "Mean"]
    assert ues("id,t,x,y\nsum,0,100,100\nsum,1,100,100\nsum,2,200,200").first.tolist() == [0, 3]
    assert sites("name,lat,lon\nA,52°1'N,4°1'E\n#2,52°2'N,4°2'E\n# the end")[1].names == ["A", "#2"]


@pytest.mark.parametrize(
    ("footer", "warns"),
    [
        ("Total,501,300", "left out line 4"),
        ("Average,250.5,150\nTOTAL,501,300", "left out line 4"),
        ("Total,2,2", "left out line 4"),
        ("Total,,", ""),
        ("Total:,2 sites", ""),
        ("Total,1,2,3,4\n,,", ""),
    ],
)
def test_a_real_total_is_no_site(footer, warns):
    assert sites(f"name,x,y\nA,100,0\nB,401,300\n{footer}", warns)[1].names == ["A", "B"]


def test_the_samples_in_degrees_minutes_and_seconds():
    expected = [(-73.98, 40.75), (-73 - 59 / 60, 40.75 + 1 / 360), (-73.975, 40.75 + 2 / 360)]
    assert_allclose(sites(MISREAD / "sites-dms.csv")[0], expected)
    assert_allclose(sites(MISREAD / "sites-both-forms.csv")[0], [(11.5, 48.1), (11.5, 48.117)])


OFCOM = "SID_LAT_N_S,SID_LAT_DEG,SID_LAT_MIN,SID_LAT_SEC,SID_LONG_E_W,SID_LONG_DEG,SID_LONG_MIN,SID_LONG_SEC"


@pytest.mark.parametrize(
    "text",
    [
        f"{OFCOM}\nN,51,30,36,W,0,7,30",
        f"{OFCOM},Latitude(Deg),Longitude(Deg)\nN,51,30,36,W,0,7,30,51.51,-0.125",
        "aloc_lat_deg|aloc_lat_mm|aloc_lat_ss|aloc_long_deg|aloc_long_mm|aloc_long_ss\n51|30|36|-0|7|30",
        "Latitude (deg);Latitude (min);Longitude (deg);Longitude (min)\n51;30,6;0;-7,5",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n51,30,36,North,0,7,30,West",
        "LATITUDE,N/S,LONGITUDE,E/W\n51.51,N,0.125,W",
        "lat_deg,lat_min,lon_deg,lon_min,lat,lon\n51,31,-0,8,51.51,-0.125",
        "Site Latitude,lat_min,Longitude (unsigned),long_dir,NS\n51,30.6 min,0.125,W,N",
        "lat,lat_min,lat_max,lon,lon_min,lon_max\n51.51,51,52,-0.125,-1,0",
    ],
)
def test_registers_spread_an_angle_over_columns_in_many_ways(text):
    assert_allclose(sites(text)[0], [(-0.125, 51.51)])
    assert_allclose(ues(text).points.xy.T, [(-0.125, 51.51)])


def test_parts_of_an_angle_that_are_not_recognised_are_asked_for():
    text = "lat,a,lon,b\n40,45,73,58\n41,15,74,30"
    sites(text, "only whole degrees")
    assert_allclose(sites(text, columns=["lat_minutes=a", "lon_min=4"])[0][1], (74.5, 41.25))
    sites("lat,lon,where\n40.5,73.5,W", 'sites_columns = "lon_side=3"')
    assert sites("lat,lon,where\n40.5,73.5,W", columns=["lon_side=3"])[0].tolist() == [[-73.5, 40.5]]
    both = "lat,lat_dir,lon,lon_dir\n40.5,N,3.5,"
    sites(both + "O", "hemisphere 'O'")
    sites(both, "empty hemisphere")
    sites("lat,lat_dir,lon\n40.5,N,3.5", "no hemisphere for lon")
    with pytest.raises(InputError, match=r"line 2.*over 60"):
        sites("lat_deg,lat_min,lon_deg,lon_min\n40,75,73,58")


def test_sites_that_collapse_are_warned_of_but_sectors_are_not():
    sites("x,y\n500,500\n500,500\n500,500", "3 stations stand on one point")
    sites("x,y\n500,500\n500,500\n900,0\n900,0", "only 2 points")
    sites("x,y,azimuth\n500,500,0\n500,500,120\n500,500,240")


@pytest.mark.parametrize(
    ("unit", "mbps"),
    [
        *((unit, 800) for unit in ("MB/s", "MBps", "Mbyte/s", "MB/sec", "MBytes/s")),
        *((unit, 100) for unit in ("Mb/s", "Mbps", "MBPS", "mb/s", "MBit/s")),
        ("kB/s", 0.8),
        ("GB/s", 8e5),
        ("B/s", 8e-4),
        ("MiB/s", 838.8608),
    ],
)
def test_bytes_are_eight_bits_wherever_the_unit_stands(unit, mbps):
    for rest in (f"\n0,0,100 {unit}", f" ({unit})\n0,0,100", f"_{unit}\n0,0,100", f"\nm,m,{unit}\n0,0,100"):
        assert_allclose(sites(f"x,y,backhaul{rest}")[1].backhaul_mbps, [mbps])


def test_an_unclear_unit_of_backhaul_is_warned_of():
    assert sites(MISREAD / "sites-units.csv")[1].backhaul_mbps.tolist() == [800, 100]
    sites("X,Y,BACKHAUL (MB/S)\n0,0,100", "bits, not bytes")
    sites("x,y,backhaul (E1 lines)\n0,0,100", "no known unit")


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("x,y,height\n1000,500,100", {"sites_unit": "ft", "sites_height_unit": "feet"}),
        ("x,y,height\n1000 ft,500,100'", {"sites_unit": "Feet"}),
        ("x (ft),y_feet,HeightFt\n1000,500,100", {"sites_unit": "ft"}),
        ("x,y,height\n304.8,152.4,100", {"sites_height_unit": "ft"}),
    ],
)
def test_feet(text, settings):
    dataset = load_scenario(sites_file=saved(text), **settings).dataset
    assert_allclose([*dataset.station_m[:, 0], *dataset.sites.height_m], [304.8, 152.4, 30.48])


def test_feet_in_traces_and_where_they_are_in_doubt():
    xml = '<fcd-export><timestep time="0"><vehicle id="a" x="1000" y="0"/></timestep></fcd-export>'
    for text in ("x,y\n1000,0", xml, "$node_(0) set X_ 1000\n$node_(0) set Y_ 0"):
        assert_allclose(ues(text, unit="ft").points.xy.T, [(304.8, 0)])
    sites("x_ft,y_ft,height\n1000,500,100", "sites_height_unit")
    with pytest.raises(InputError, match="Remove sites_height_unit"):
        sites("x,y,height_m\n1000,500,100", height_unit="ft")


def test_counts_are_of_sites_and_survive_being_stored():
    scenario = load_scenario(sites_file=SECTORS, n_macros=2)
    assert station_kinds(scenario) == ["macro"] * 6 + ["pico"] * 3
    assert (scenario.n_macros, scenario.n_picos) == (2, 1)
    assert station_kinds(load_scenario(**scenario.to_dict())) == station_kinds(scenario)
    relays = load_scenario(sites_file=SECTORS, n_macros=1, n_relays=1)
    assert station_kinds(relays) == ["macro"] * 3 + ["relay"] * 3 + ["pico"] * 3
    with pytest.raises(InputError, match=r"n_macros = 4.*leaves 3"):
        load_scenario(sites_file=SECTORS, n_macros=4)


def test_counts_that_fit_only_the_rows_still_load():
    assert station_kinds(load_scenario(sites_file=SECTORS, n_macros=0, n_relays=0, n_picos=9)) == ["pico"] * 9
    with pytest.warns(UserWarning, match="taken to count rows"):
        stored = load_scenario(sites_file=SECTORS, n_macros=2, n_relays=0, n_picos=7)
    assert station_kinds(stored) == ["macro"] * 2 + ["pico"] * 7
    path = saved("x,y,azimuth,kind\n0,0,0,macro\n300,0,,pico\n0,0,180,macro")
    assert load_scenario(sites_file=path).n_macros == 1
    assert station_kinds(load_scenario(sites_file=path, n_macros=2)) == ["macro", "pico", "macro"]


@pytest.mark.parametrize("seed", range(3))
def test_a_sample_keeps_whole_sites(seed):
    dataset = load_scenario(sites_file=SECTORS, sites_sample=2, sites_sample_seed=seed).dataset
    assert np.unique(dataset.station_m[0], return_counts=True)[1].tolist() == [3, 3]


def trace(*rows):
    """Each row is an id and a time. Its x is 100 m times its place."""
    return "id,time,x,y\n" + "".join(f"{row},{100 * place},0\n" for place, row in enumerate(rows))


def test_the_sample_that_crosses_midnight():
    tracks = ues(MISREAD / "trace-midnight.csv")
    assert_array_equal([tracks.time_s, tracks.points.xy[0]], [range(6), range(0, 60, 10)])


@pytest.mark.parametrize(
    ("rows", "hours", "warns"),
    [
        (("a,23:30", "a,00:30", "b,00:00", "b,01:00", "c,23:00"), [0.5, 1.5, 1, 2, 0], ""),
        (("a,11:30 PM", "a,12:30 AM"), [0, 1], ""),
        (("a,12:00", "a,23:30", "a,00:00", "a,11:30", "a,23:00", "a,00:00"), [0, 11.5, 12, 23.5, 35, 36], ""),
        (("a,22:00", "a,02:00"), [0, 4], "next day"),
        (("a,00:30", "a,23:30"), [0, 1], "against their order"),
        (("a,19:00", "a,20:00", "b,05:00", "b,06:00"), [14, 15, 0, 1], ""),
        (("a,00:00", "a,12:00", "a,23:30", "b,00:00", "b,23:30"), [0, 12, 23.5, 0, 23.5], ""),
        (("a,23:00:00", "a,24:00:00", "a,1:01:00:00", "a,2:00:00:00"), [0, 1, 2, 25], ""),
        (("a,86000", "a,1400"), [0, 23.5], "add 86400"),
    ],
)
def test_times_of_day(rows, hours, warns):
    assert_allclose(ues(trace(*rows), warns).time_s / 3600, hours)


def test_times_of_day_whose_day_is_unclear_are_refused():
    with pytest.raises(InputError, match=r"cross midnight.*Add dates"):
        ues(trace("a,18:00", "a,05:00", "b,04:00", "b,17:00"))


def test_dotted_times():
    assert ues(MISREAD / "trace-dotted-times.csv").time_s.tolist() == [0, 1, 2, 3, 4]
    for early, late in [
        ("31.01.2024 23.59.30", "01.02.2024 00.00.30"),
        ("2024-01-31 08.15", "2024-01-31 08.16"),
        ("2024-01-31_08-15-00.5", "2024-01-31_08-16-00.5"),
    ]:
        assert ues(trace(f"a,{early}", f"a,{late}")).time_s.tolist() == [0, 60]
    text = "date,time,x,y\n2024-01-31,09.10.10,0,0\n2024-01-31,09.10.11,100,0"
    assert ues(text).time_s.tolist() == [0, 1]
    with pytest.raises(InputError, match="a date or a time of day"):
        ues(trace("a,09.10.10", "a,09.10.11"))


def test_rows_that_put_a_ue_in_two_places_are_warned_of():
    ues(trace("a,0", "a,0", "a,1"), "left out 1 rows")


@pytest.mark.parametrize("start", [{}, {"trace_start_s": "random"}, {"trace_start_s": 25200}])
def test_an_ns2_trace_that_starts_late_moves(start):
    env = started(ues_file=MISREAD / "trace-late.tcl", step_ms=10, **start)
    before = env.network().ue_m[0].copy()
    env.step(np.zeros(env.action_space.shape))
    assert_allclose(env.network().ue_m[0] - before, [(0.14, 0)] * 2, atol=1e-4)
    assert env.network().scenario.dataset.tracks.mean_speed_m_per_s() == pytest.approx(14)


def test_episodes_before_the_first_movement_are_warned_of():
    path = saved((MISREAD / "trace-late.tcl").read_text().replace("2520", "60"), "late.tcl")
    with pytest.warns(UserWarning, match="Set trace_start_s = 600 "):
        load_scenario(ues_file=path)
    with pytest.warns(UserWarning, match="Set trace_start_s = 25200 "):
        load_scenario(ues_file=MISREAD / "trace-late.tcl", trace_start_s=1)


# Each time step lists its kind, id and x. The person 0 is away for one step, and another step is empty.
STEPS = {
    "23:59:58": [],
    "23:59:59": [("person", "0", 5)],
    "24:00:00": [("vehicle", "0", 500), ("person", "0", 6)],
    "1:00:00:01": [("vehicle", "0", 514), ("vehicle", "b", 90)],
    "1:00:00:02": [("vehicle", "b", 99), ("person", "0", 8)],
    "1:00:00:03": [],
    "1:00:00:04": [("vehicle", "b", 120)],
}
LAYOUTS = {
    "timestep_time;person_id;person_x;person_y;person_lane;person_edge": ("{};{};9;e_0;", "{};{};9;;e"),
    "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_type": ("{};{};9;car", "{};{};9;walker"),
    "time;id;x;y;angle;type;speed;pos": ("{};{};9;0;car;1;1", "{};{};9;0;DEFAULT_PEDTYPE;1;1"),
    "timestep_time;person_id;person_x;person_y;vehicle_id;vehicle_x;vehicle_y": (";;;{};{};9", "{};{};9;;;"),
}


@pytest.mark.parametrize("header", LAYOUTS)
def test_sumos_csv_gives_what_its_xml_gives(header):
    xml = ""
    lines = [header]
    for time, movers in STEPS.items():
        tags = "".join(f'<{kind} id="{name}" x="{x}" y="9"/>' for kind, name, x in movers)
        xml += f'<timestep time="{time}">{tags}</timestep>'
        rows = [LAYOUTS[header][kind == "person"].format(name, x) for kind, name, x in movers]
        lines += [f"{time};{row}" for row in rows or [";" * (header.count(";") - 1)]]
    from_xml = ues(f"<fcd-export>{xml}</fcd-export>")
    from_csv = ues("\n".join(lines))
    assert from_csv.names == from_xml.names == ["0", "0_2", "b"]
    assert from_csv.time_s.tolist() == from_xml.time_s.tolist() == [0, 1, 3, 1, 2, 2, 3, 5]
    assert from_csv.stays.tolist() == from_xml.stays.tolist() == [1, 0, 0, 1, 0, 1, 0, 0]
    assert_array_equal(from_csv.points.xy, from_xml.points.xy)


def test_a_shared_id_is_told_apart_or_refused():
    tracks = ues(MISREAD / "trace-shared-id.csv")
    assert tracks.points.xy[0].tolist() == [500, 514, 528, 542, 10, 11, 12, 13]
    assert len(ues((MISREAD / "trace-shared-id.csv").read_text().replace("_", " ")).names) == 2
    with pytest.raises(InputError, match="two places at once"):
        ues("timestep_time;vehicle_id;vehicle_x;vehicle_y\n0;a;0;0\n0;a;500;0")


@pytest.mark.parametrize("name", ["export.zip", "sites.csv", "download"])
def test_a_zipped_table_may_have_any_name(name):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("data/table.txt", "x,y\n100,200")
        archive.writestr("data/.DS_Store", "\0")
    assert sites(Path(name))[0].tolist() == ues(Path(name)).points.xy.T.tolist() == [[100, 200]]


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ('{"type": "FeatureCollection",\n"features": []}', "is GeoJSON.*ogr2ogr"),
        ('<?xml version="1.0"?>\n<gpx><trk><trkseg><trkpt lat="1" lon="2"/>', "is GPX.*track_points"),
        (b"PAR1\x15\x04\x15\0\0PAR1", "is Parquet.*read_parquet"),
    ],
)
@pytest.mark.parametrize("read", [sites, ues])
def test_a_format_without_a_reader_is_named_with_its_conversion(read, contents, words):
    with pytest.raises(InputError, match=words):
        read(contents)


@pytest.mark.parametrize("text", ["0.0 1.5 2.5 9.0 30.0 40.0\n0.0 7.0 8.0\n", "#3D\n0.0 1 2 0 9.0 30 40 0\n"])
def test_bonnmotions_own_format_is_named_with_its_conversion(text):
    with pytest.raises(InputError, match=r"BonnMotion.*NSFile"):
        ues(gzip.compress(text.encode()))
