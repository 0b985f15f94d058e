"""Each reader, on files in the shapes that people have."""

import gzip
import io
import pickle
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from hetnet_env import InputError
from hetnet_env.datasets.coordinates import project
from hetnet_env.datasets.gains.reader import KnownNetwork, read_gains
from hetnet_env.datasets.sites import SiteList
from hetnet_env.datasets.source import Source
from hetnet_env.datasets.ues import read_ues

SAMPLES = Path(__file__).parent / "samples"
SITES_M = [(0, 0), (260, 140), (-310, 90), (40, -330), (-180, -210)]
GAINS = 10 ** (-np.loadtxt(SAMPLES / "loss-db.csv", delimiter=",", skiprows=1, usecols=range(1, 6)) / 10)


def saved(contents, name="file.csv"):
    if not isinstance(contents, Path):
        Path(name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return contents if isinstance(contents, Path) else Path(name)


def sites(contents, **options):
    found = SiteList(Source("sites", saved(contents)), **options)
    return found.points, found.describe(np.arange(found.points.xy.shape[1]))


def ues(contents, **options):
    return read_ues(Source("ues", saved(contents)), **options)


def gains(contents, unit=None, axes="", variable=None, doubts=0, **counts):
    source = Source("gains", saved(contents))
    found = read_gains(source, unit, axes.split(), variable, (), KnownNetwork(counts))
    assert len(source.warnings) == doubts, source.warnings
    return found.power.squeeze()


@pytest.mark.parametrize("name", ["register", "indexed", "spreadsheet"])
def test_the_sample_sites_are_where_they_should_be(name):
    points, _ = sites(SAMPLES / f"sites-{name}.csv")
    assert_allclose(
        (project(points.xy, (52.37, 4.89)) if points.in_degrees else points.xy).T, SITES_M, atol=1
    )


def test_a_spreadsheets_other_columns_are_read_and_ground_elevation_is_no_height():
    _, found = sites(SAMPLES / "sites-spreadsheet.csv")
    assert found.kinds == ["macro", "pico", "pico", "relay", "pico"] and found.names[3] == "S4"
    assert_array_equal([found.height_m, found.backhaul_mbps], [[25, 10, 10, 10, 10], [400, 50, 50, 25, 80]])
    _, found = sites("NAME,x,y,ELEVATION,Type,Bearing\nA,0,0,300,LTE,0\nA,90,0,310,GSM,120\n,0,90,5,NR,Omni")
    assert (
        np.isnan(found.height_m).all() and found.kinds == [""] * 3 and found.names == ["A", "A_2", "site_2"]
    )
    assert_array_equal(found.azimuth_deg, [90, 330, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        "Operator,Opref,Sitengr,Antennaht,Sitelat,Sitelng\nO2,1,TQ1,12,-33.5,-70.25",
        "LTE,730,1,100,3160321,0,-70.25,-33.5,500,12,1,0,0,0",
        "lat_degrees|lat_minutes|lat_seconds|lat_direction|long_degrees|long_minutes|long_seconds|long_direction\n"
        "33|30|0|S|70|15|0|W",
        "Latitude (WGS84)\tLongitude (WGS84)\n33°30'00\"S\t70° 15′ W",  # noqa: RUF001
        'lat,lng\n"-33,5","-70,25"',
        "sep=;\nBreitengrad;Längengrad\n\u221233,5°;-70,25°",
        "# lon  lat\n  -70.25   -33.5\n# the end",
        "X,Y,siteLatitude,siteLongitude\n383000,6292000,-33.5,-70.25\n1,2,,\n0,0,0,0",
    ],
)
def test_registers_spell_one_place_in_many_ways(text):
    points, _ = sites(text)
    assert points.in_degrees and points.xy.tolist() == [[-70.25], [-33.5]]


@pytest.mark.parametrize(
    "text",
    [
        "x_km,y_km,height [ft],backhaul_gbps\n1.2345,0.5,100,1.5",
        "x,y,height,backhaul\nkm,[km],ft,Gbps\n1.2345,0.5,100,1.5\nTotal,0.5,100,1.5",
        "Easting;Northing;Mast height;Backhaul\n1.234,5;500;30,48 m;1.500",
        'x,y,z,backhaul\n"1,234.5",0.5 km,100 ft,"1,500 Mbit/s"',
    ],
)
def test_units_and_thousands(text):
    points, found = sites(text)
    assert_allclose([*points.xy[:, 0], *found.height_m, *found.backhaul_mbps], [1234.5, 500, 30.48, 1500])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_archives(encoding, pack):
    points, found = sites(pack("name,x,y\rCafé,100,200\r\n".encode(encoding)))
    assert found.names == ["Café"] and points.xy.tolist() == [[100], [200]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y\n4.89,52.37\n4.9,52.38", "may not be metres.*sites_unit"),
        ("lat,lon\n151.2,-33.8", "swapped.*sites_columns"),
        ("a,b\n1,2", "no columns.*sites_columns"),
        ("tx_lat,tx_lon,rx_lat,rx_lon\n1,2,3,4", "could be lat.*sites_columns"),
        ('x,y\n"1,234",500', "line 2.*thousands or decimals"),
        ("x,y\n100,5,200,5", "line 2.*4 cells for 2"),
        ("x,y\n100,200\n300,4oo", "line 3.*'4oo' is not a number"),
        ('x,y,name\n100,200,"A\n300,400,B\n500,600,C', "line 2.*quote"),
        ("x,y,kind\n100,200,macro\n300,400,tower", "line 3.*'tower'"),
        ("x,y\n", "no position"),
        (b"x,y\n1\0\0\0", "not a text file"),
    ],
)
def test_what_is_unclear_is_refused_with_its_fix(text, words):
    with pytest.raises(InputError, match=words):
        sites(text)


def test_one_column_may_hold_both_coordinates():
    points, _ = sites("name,geometry\nA,POINT (4.89 52.37)", unit="degrees")
    tracks = ues("156;2014-02-01 00:00:00.7+01;POINT(52.37 4.89)", columns=["id", "time", "lat=3", "lon=3"])
    assert points.xy.tolist() == tracks.points.xy.tolist() == [[4.89], [52.37]]


def test_received_powers_are_no_gains():
    with pytest.raises(InputError, match="received powers"):
        gains("ue,A,B\n1,-100 dBm,-90 dBm\n2,-80 dBm,-70 dBm\n3,-80 dBm,-70 dBm")


def test_settings_decide_columns_and_units():
    points, _ = sites("7,52.37,4.89\n8,52.38,4.9", columns=["_", "latitude", "lon"])
    same, _ = sites("a,b\n4.89,52.37\n4.9,52.38", columns=["x=A", "y=2"], unit="degrees")
    assert points.in_degrees and same.in_degrees and points.xy.tolist() == same.xy.tolist()
    assert points.xy[:, 0].tolist() == [4.89, 52.37]


@pytest.mark.parametrize(
    "times",
    [
        ("100", "160"),
        ("1700000000000", "1700000060000"),
        ("2008-02-02 23:59:30", "2008-02-03 00:00:30"),
        ("2014-02-01 00:00:00.5+01", "2014-01-31T23:01:00.5Z"),
        ("31/01/2024 11:59:30 PM", "01/02/2024 12:00:30 AM"),
        ("1/31/2024 23:59", "2/1/2024 0:00"),
        ("01.02.2024 08:00", "01.02.2024 08:01"),
        ("31 Jan 2024 23:59", "February 1 2024 0:00"),
        ("45322.33333333", "45322.33402778"),
        ("8:00:00", "8:01:00"),
        ("20240131235930", "20240201000030"),
        ("30 s", "1.5 min"),
    ],
)
def test_a_taxis_fixes_are_put_in_order_of_time(times):
    early, late = times
    tracks = ues(f"Taxi ID,Timestamp,x,y\nb,{late},200,0\na,{early},0,0\nb,{early},100,0\nb,{early},100,0")
    assert tracks.names == ["b", "a"] and tracks.first.tolist() == [0, 2, 3]
    assert_allclose([tracks.time_s, tracks.points.xy[0]], [[0, 60, 0], [100, 200, 0]], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,time,x,y\na,01/02/2024 08:00,0,0\na,02/02/2024 08:00,100,0", "day or the month"),
        ("id,frame,x,y\na,1,0,0\na,2,100,0", "no times.*ues_columns"),
        ("who,t,x,y\na,1,0,0\nb,1,100,0\na,2,0,0\nb,2,100,0", "no ids.*ues_columns"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><fcd-export>&b;</fcd-export>', "entity"),
        ('<fcd-export><timestep time="0"><vehicle id="a" x="1" y="2"/>', "cut short"),
        ('<routes><vehicle id="a"/></routes>', "fcd-output"),
        ('$ns_ at 1 "$node_(0) setdest 1 2 3"', "no starting point"),
        ("$node_(0) set X_ [expr 1]", "line 1.*plain numbers"),
    ],
)
def test_an_unclear_trace_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        ues(text)


def test_sumo_in_degrees_is_sumo_in_metres():
    metres, degrees = ues(SAMPLES / "trace-metres.xml"), ues(SAMPLES / "trace-degrees.xml")
    assert metres.names == degrees.names == ["car0", "bus", "car1"]
    assert_allclose(project(degrees.points.xy, (52.37, 4.89)), metres.points.xy, atol=0.7)
    lines = (SAMPLES / "trace-degrees.xml").read_text().splitlines()
    with pytest.raises(InputError, match="ues_unit"):
        ues("\n".join(lines[2:]))


def test_a_person_is_a_ue_and_one_left_out_of_a_step_is_absent():
    steps = [
        '<person id="0" x="0" y="0"/><vehicle id="0" x="500" y="0"/>',
        "",
        '<person id="0" x="2" y="0"/>',
    ]
    steps = [f'<timestep time="00:01:0{at}">{step}</timestep>' for at, step in enumerate([*steps, steps[2]])]
    tracks = ues(gzip.compress(f"<fcd-export>{''.join(steps)}</fcd-export>".encode()))
    assert tracks.names == ["0", "0_2"] and tracks.time_s.tolist() == [0, 2, 3, 0]
    assert tracks.stays.tolist() == [False, True, False, False]


def test_an_ns2_node_turns_where_a_new_destination_finds_it():
    tracks = ues(
        "# nodes: 1\n$node_(3) set X_ 0\n$node_(3) set Y_ 0\n"
        '$god_ set-dist 0 1 2\n$ns_ at 2.0 "$god_ set-dist 0 1 1"\n'
        '$ns_ at 4 "$node_(3) setdest 30 40 20"\n$ns_ at 1 "$node_(3) setdest 100 0 10"\n'
        '$ns_ at 9 "$node_(3) set X_ 7"'
    )
    fixes = np.vstack([tracks.time_s, tracks.points.xy]).T
    assert fixes.tolist() == [[0, 0, 0], [1, 0, 0], [4, 30, 0], [6, 30, 40], [9, 30, 40], [9, 7, 40]]


def test_the_sample_gains_agree():
    assert_allclose(gains(SAMPLES / "loss-db.csv"), GAINS)
    assert_allclose(gains(SAMPLES / "gains.npy"), GAINS, rtol=1e-5)
    assert_allclose(gains(SAMPLES / "channels.mat", axes="antenna station ue"), GAINS, rtol=1e-5)


def test_matlab_v73_has_its_axes_reversed_and_its_complex_numbers_in_fields():
    h = np.sqrt(GAINS.T / 2) * np.array([1j, -1])[:, None, None]
    with h5py.File("h.mat", "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([h.T.real, h.T.imag], names="real,imag")
        file["fc"], file["elsewhere"] = [[3.5e9]], h5py.ExternalLink("other.h5", "/")
    with Path("h.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_allclose(gains(Path("h.mat"), axes="antenna station ue"), GAINS)


def test_gains_variable_reaches_into_groups_structs_and_cells():
    with h5py.File("g.h5", "w") as file:
        file["run/db"], file["run/xy"] = 10 * np.log10(GAINS), np.ones((8, 2))
    savemat("g.mat", {"data": {"amp": np.sqrt(GAINS), "xy": np.ones((8, 2))}, "note": "text"})
    with pytest.raises(InputError, match=r"run/db \(8, 5\), run/xy.*gains_variable"):
        gains(Path("g.h5"))
    assert_allclose(gains(Path("g.h5"), variable="/run/db"), GAINS)
    assert_allclose(gains(Path("g.mat"), "amplitude", variable="data.amp"), GAINS)


def test_axes_are_told_by_their_lengths_or_else_asked_for():
    np.save("t.npy", GAINS.T[:, None])
    np.save("square.npy", GAINS[:5])
    assert_allclose(gains(Path("t.npy"), station=5), GAINS)
    for name in ("t.npy", "square.npy", SAMPLES / "channels.mat"):
        with pytest.raises(InputError, match="gains_axes"):
            gains(Path(name))


def test_amplitudes_taken_as_powers_are_doubted():
    np.save("a.npy", np.sqrt(GAINS))
    gains(Path("a.npy"), doubts=1)
    assert_allclose(gains(Path("a.npy"), "amplitude"), GAINS)


@pytest.mark.parametrize(
    "text",
    [
        "100,110\n120,0\n90,80",
        "0,1\n100,110\n120,nan\n90,80",
        ",0,1\n0,100,110\n1,120,\n2,90,80",
        "Path loss\n\nUE;x;y;7001;7002;\n5;0;0;100,0 dB;110,0;\n9;1;1;120,0;inf;\n7;2;2;90,0 dB;80,0 dB;\n",
        "A,B,ue,note\ndB,dB,,\n100,110,u,ok\n120,0,v,ok\n90,80,w,\nTotal,190,,",
        "Receiver,7001,7002\na,100,110\nb,120,0\nc,90,80",
        "station,a,b,c\nS1,100,120,90\nS2,110,N/A,80",
        "ue_id,bs_id,distance,path_loss_db\na,1,5,100\na,0,5,110\nb,1,5,120\nc,0,5,80\nc,1,5,90",
        "# loss\n1.0e+02 1.1e+02\n1.2e+02 9.99e+02\n9.0e+01 8.0e+01",
    ],
)
def test_tables_of_loss(text):
    assert_allclose(gains(text, "loss_db"), [[1e-10, 1e-11], [1e-12, 0], [1e-9, 1e-8]], atol=1e-30)


def test_complex_cells():
    assert_allclose(
        gains("3e-6+4e-6i,1e-6\n(0+2e-6j),0\n1e-6,1e-6"), np.array([[25, 1], [4, 0], [1, 1]]) * 1e-12
    )


class _Bomb:
    def __reduce__(self):
        return Path("unpickled").touch, ()


def test_nothing_is_unpickled():
    np.save("o.npy", np.array([_Bomb()]))
    for contents in (Path("o.npy"), pickle.dumps(_Bomb())):
        with pytest.raises(InputError, match="pickled"):
            gains(contents)
    assert not Path("unpickled").exists()


def test_what_is_too_large_is_refused_unread(monkeypatch):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.writestr("gains.npy", header.getvalue())
    with pytest.raises(InputError, match="limit"):
        gains(Path("huge.npz"))
    monkeypatch.setattr("hetnet_env.datasets.text.MAX_TEXT_BYTES", 10_000)
    for pack in (bytes, gzip.compress):
        with pytest.raises(InputError, match="limit"):
            ues(pack(b"x,y\n" + b"100,200\n" * 2000))


_PIECES = [
    *(bytes([byte]) for byte in b",;\t \n\r\"'.-#<>/:09e\0\xff\xb0"),
    b"nan",
    b"inf",
    b"1e999",
    b"9" * 30,
]
_EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from([b"", *_PIECES])), max_size=4
)
_FUZZED = {path.name: path.read_bytes() for path in SAMPLES.glob("*.*") if path.suffix != ".mat"}
_FUZZED["ues-timed.csv"] = (
    b"id,date,time,lat,lon\na,31/01/2024,8:00:01,52.1,4.1\na,31/01/2024,8:00:09,52.2,4.2\n"
)
_FUZZED["loss-paths.csv"] = b"ue,station,channel,loss\na,b,1,100\na,b,0,110\nc,b,0,120\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(_FUZZED))
@settings(max_examples=40)
@given(_EDITS)
def test_a_damaged_file_is_read_or_refused(name, edits):
    data = _FUZZED[name]
    for where, length, piece in edits:
        at = int(where * len(data))
        data = data[:at] + piece + data[at + length :]
    path = saved(data, name)
    try:
        if name.startswith("sites"):
            values = sites(path)[0].xy
        elif name.startswith(("ues", "trace")):
            tracks = ues(path)
            values = np.vstack([tracks.points.xy, tracks.time_s])
        else:
            values = read_gains(Source("gains", path), None, (), None, (), KnownNetwork()).power
    except InputError as error:
        assert name in str(error)
    else:
        assert values.size and np.isfinite(values).all()


def test_a_matlab_file_that_would_crash_scipy_is_refused():
    savemat("g.mat", {"g": GAINS})
    data = bytearray(Path("g.mat").read_bytes())
    data[176:178] = b"\xff\x7f"  # the type of the array's numbers
    with pytest.raises(InputError, match="no readable MATLAB"):
        gains(saved(bytes(data), "g.mat"))
