"""Files of gains that are easy to misread give the right network, a warning or a question."""

import gzip
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.io import savemat

from hetnet_env import InputError, load_scenario
from hetnet_env.datasets.gains.reader import KnownNetwork, read_gains
from hetnet_env.datasets.source import Source

pytestmark = pytest.mark.filterwarnings("error")

MISREAD = Path(__file__).parent / "samples" / "misread"
NAN = np.nan
LOSS_DB = 90.0 + 3 * np.arange(5)[:, None] + 7 * np.arange(3)
GAINS = 10 ** (-LOSS_DB / 10)
LOWER_ROWS = np.array([[91, 99, 93.5], [92, 98, 94], [80, 81, 82]])
NS3_HEADER = "Time(sec)\tCellId\tBwpId\ttxStreamId \tIMSI\trxStreamId\tpathLoss(dB)\n"


def read_loss_db(contents, columns="", *, warns=(), unit=None, axes="", variable=None):
    """Returns the losses, with NaN for no path. Each warning must have its words in `warns`."""
    if isinstance(contents, str):
        Path("loss.csv").write_text(contents)
        contents = Path("loss.csv")
    source = Source("gains", contents)
    entries = columns.split(",") if columns else ()
    power = read_gains(source, unit, axes.split(), variable, entries, KnownNetwork()).power.squeeze()
    assert len(source.warnings) == len(warns), source.warnings
    assert all(words in doubt for words, doubt in zip(warns, source.warnings, strict=True)), source.warnings
    return -10 * np.log10(np.where(power > 0, power, NAN))


def rows_of_paths(ues, stations, values=LOSS_DB):
    return "".join(
        f"{ue},{station},{values[row, column]:g}\n"
        for row, ue in enumerate(ues)
        for column, station in enumerate(stations)
    )


@pytest.mark.parametrize(
    "columns", ["ue=tx, station=rx, gain=pathloss_db", "ue,station,gain", {"ue": 1, "station": "RX"}]
)
def test_gains_columns_answers_the_question_about_a_table_of_paths(columns):
    file = str(MISREAD / "loss-by-path.csv")
    with pytest.raises(InputError, match="gains_columns"):
        load_scenario(gains_file=file)
    assert_allclose(load_scenario(gains_file=file, gains_columns=columns).dataset.mean_gain[0, 0], GAINS)


@pytest.mark.parametrize("header", ["", "a,b,c\n", "from,to,value\n", "ue,peer,dB\n", "0,1,2\n"])
@pytest.mark.parametrize("values", [LOSS_DB, LOSS_DB + 0.5, -LOSS_DB, GAINS])
@pytest.mark.parametrize(
    ("ues", "stations"),
    [
        (range(5), range(3)),
        ([95, 101, 88, 120, 97], [110, 91, 104]),
        (range(70001, 70006), [4001, 4007, 4003]),
        ("vwxyz", ["north", "south", "east"]),
        ("vwxyz", [110, 91, 104]),
    ],
)
def test_ids_are_never_taken_for_gains(header, values, ues, stations):
    text = header + rows_of_paths(ues, stations, values)
    with pytest.raises(InputError, match="gains_columns"):
        read_loss_db(text, unit="loss_db")
    unit = "power" if values is GAINS else None
    assert_allclose(read_loss_db(text, "ue=1,station=2,gain=3", unit=unit), LOSS_DB, atol=0.51)


@pytest.mark.parametrize(
    "text",
    [
        "1,1,90\n2,1,95\n3,1,99",
        "101,90.5,95.5\n107,91.5,99.5\n104,93.5,98.5\n120,92.5,97.5",
        "node_id,A,B\n101,90,95\n107,91,99\n104,93,98",
        "ue,station,rnti\na,b,100\nc,b,101",
        "tx,rx,loss\nmast,a,90\nmast,b,95",
    ],
)
def test_other_columns_of_ids_are_asked_about(text):
    with pytest.raises(InputError, match="gains_columns"):
        read_loss_db(text)


def test_a_matrix_can_be_confirmed_or_its_ids_named():
    assert_allclose(read_loss_db("A,B,node_id\n90,95,7\n91,99,4", "ue=node_id"), [[90, 95], [91, 99]])
    grid = "90,100,95\n90,110,96\n80,100,97\n80,110,98"
    with pytest.raises(InputError, match='"matrix"'):
        read_loss_db(grid)
    assert read_loss_db(grid, "matrix").shape == (4, 3)


def test_random_matrices_of_whole_or_rounded_losses_load():
    rng = np.random.default_rng(0)
    for _ in range(150):
        n_stations = rng.integers(2, 7)
        n_ues = n_stations + rng.choice([1, 3, 10, 60, 300])
        loss_db = rng.uniform(70, 140, (n_ues, n_stations)).round(rng.choice([0, 2]))
        np.savetxt("loss.csv", loss_db, "%g", ",")
        assert_allclose(read_loss_db(Path("loss.csv")), loss_db)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("ue=tx,station=nope", "Its headings are tx, rx"),
        ("ue=1,station=9", "from 1 to 3"),
        ("ue=1,station=1", "Name each once"),
        ("ue=1,gain=3", "which column is the station"),
        ("ue=1,statoin=2", "no role"),
        ("ue=1,station=2,real=3", "both real and imag"),
    ],
)
def test_wrong_gains_columns_are_refused(columns, words):
    with pytest.raises(InputError, match=words):
        read_loss_db(MISREAD / "loss-by-path.csv", columns)


def test_gains_columns_names_further_axes_and_complex_parts():
    text = "1,a,s,3e-5,4e-5\n0,a,s,1e-5,0\n0,b,s,0,1e-4\n1,b,s,1e-6,0"
    found = read_loss_db(text, "channel,ue,station,real,imag")
    assert_allclose(found, [[100, -10 * np.log10(25e-10)], [80, 120]])


@pytest.mark.parametrize("sign", [1, -1])
def test_an_ns3_trace_holds_each_gain_until_its_next_row(sign):
    rows = [
        f"{0.1 * step + 0.002 * ue:g}\t{cell + 1}\t0\t0\t{ue + 1}\t0\t{sign * (LOSS_DB[ue, cell] + step):g}\n"
        for step in range(4)
        for ue in range(5)
        for cell in range(3)
        if (step, ue) != (2, 1)
    ]
    expected = LOSS_DB + np.arange(4)[:, None, None]
    expected[2, 1] = expected[1, 1]
    assert_allclose(read_loss_db(NS3_HEADER + "".join(rows + rows[-1:])), expected)


def test_a_trace_of_serving_cells_only_is_warned_of():
    text = NS3_HEADER + "0\t1\t0\t0\t1\t0\t90\n0.1\t2\t0\t0\t2\t0\t95\n0.2\t1\t0\t0\t1\t0\t90"
    assert_allclose(read_loss_db(text, warns=["do not interfere"]), [[90, NAN], [NAN, 95]])


def test_steps_that_some_paths_skip_are_asked_about():
    text = "time,ue,station,loss\n0,a,s,90\n0,b,s,95\n1,a,s,91"
    assert_allclose(read_loss_db(text, warns=['"time=1"']), [[90, 95], [91, NAN]])
    assert_allclose(read_loss_db(text, "step=time"), [[90, 95], [91, NAN]])
    assert_allclose(read_loss_db(text, "time=time"), [[90, 95], [91, 95]])


@pytest.mark.parametrize(("name", "words"), [("corner", "empty cell"), ("row", "line 3 is empty")])
def test_the_samples_with_empty_cells_keep_their_shape(name, words):
    file = MISREAD / f"loss-empty-{name}.csv"
    expected = np.genfromtxt(file, delimiter=",")
    assert expected.shape == (5, 3)
    assert_allclose(read_loss_db(file, warns=[words]), expected)
    assert_allclose(read_loss_db(file, "matrix"), expected)


def test_no_pattern_of_empty_cells_changes_a_matrix_in_silence():
    rng = np.random.default_rng(0)
    for _ in range(200):
        loss_db = rng.uniform(80, 130, (5, 3)).round(rng.choice([0, 2]))
        is_missing = (rng.random((5, 3)) < 0.2) | (rng.random((5, 1)) < 0.2) | (rng.random(3) < 0.2)
        is_missing[2, 1] = False
        loss_db[is_missing] = NAN
        text = "\n".join(",".join(f"{value:g}" for value in row) for row in loss_db).replace("nan", "")
        assert_allclose(read_loss_db(text, "matrix"), loss_db)
        source = Source("gains", Path("loss.csv"))
        power = read_gains(source, None, ("ue", "station"), None, (), KnownNetwork()).power
        assert power.shape[2:4] == (5, 3) or "left out" in " ".join(source.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "ue,A,B\nanna,,\nbert,90,95\n,,\ncarl,91,99\n,,",
        "ue0,,\nue1,90,95\nue2,91,99",
        "-,-\n90,95\n91,99",
        ",101,117\n7,,\n3,90,95\n5,91,99",
    ],
)
def test_a_first_row_without_paths_stays(text):
    assert_allclose(read_loss_db(text), [[NAN, NAN], [90, 95], [91, 99]])


@pytest.mark.parametrize(
    "text",
    [
        "sep=,\nnan,95,97\n91,99,93.5\n92,98,94\n80,81,82",
        "ue,A,B,C\n,-,-,-\na,,95,97\nb,91,99,93.5\nc,92,98,94\nd,80,81,82",
        "ue,station,loss\n,,-\na,A,\na,B,95\na,C,97\n" + rows_of_paths("bcd", "ABC", LOWER_ROWS),
        "loss,ue,station\nnan,a,A\n95,a,B\n97,a,C\n91,b,A\n99,b,B\n93.5,b,C\n92,c,A\n98,c,B\n94,c,C\n"
        "80,d,A\n81,d,B\n82,d,C",
    ],
)
def test_lines_above_the_data_are_told_from_it(text):
    assert_allclose(read_loss_db(text), [[NAN, 95, 97], *LOWER_ROWS])


def test_a_last_column_that_starts_late_stays():
    assert read_loss_db("90,\n" * 300 + "91,99")[-1].tolist() == pytest.approx([91, 99])


@pytest.mark.parametrize(
    ("text", "shape", "words"),
    [
        ("ue,A,B\na,90,95\nTotal,120,80\nb,91,99", (3, 2), "kept"),
        ("ue,A,B\na,90,95\nb,91,99\nTotal,181,194", (2, 2), "left out"),
        ("ue,A,B,Mean\na,90,96,93\nb,91,99,95", (2, 2), "left out"),
        ("ue,A,Total\na,90,120\nb,91,99", (2, 2), "kept"),
        ("ue,V,W,X\na,90,95,97\nb,91,99,93", (2, 2), "'X' was not read"),
        ("ue,A,B,C\na,90,95,blocked\nb,91,99,93\nc,92,98,blocked", (3, 2), "'C' was not read"),
        ("ue,station,loss\na,s,90\na,t,91\nb,s,92\nb,t,93\nTotal,,366", (2, 2), "left out"),
    ],
)
def test_what_may_be_data_is_not_left_out_in_silence(text, shape, words):
    assert read_loss_db(text, warns=[words]).shape == shape


def test_a_ue_named_total_keeps_its_paths():
    assert_allclose(read_loss_db("ue,station,loss\n" + rows_of_paths(["a", "Total", *"bcd"], "stu")), LOSS_DB)


def save_matlab_v73(name, matrix):
    with h5py.File(name, "w", userblock_size=512) as file:
        group = file.create_group("G")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(matrix.shape[0]))
        is_complex = matrix.dtype.kind == "c"
        parts = [matrix.data.real, matrix.data.imag]
        group["data"] = np.rec.fromarrays(parts, names="real,imag") if is_complex else matrix.data
        group["ir"] = matrix.indices.astype(np.uint64)
        group["jc"] = matrix.indptr.astype(np.uint64)
        file["xy"] = np.full((2, 5), 100.0)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize("values", [GAINS, 1j * np.sqrt(GAINS)])
def test_a_sparse_matlab_matrix_is_read(version, values):
    has_path = LOSS_DB != 100
    matrix = sparse.csc_matrix(values * has_path)
    if version == "5":
        savemat("g.mat", {"G": matrix, "xy": np.full((5, 2), 100.0)})
    else:
        save_matlab_v73("g.mat", matrix)
    with pytest.raises(InputError, match=r"G \(5, 3\), xy \(5, 2\)"):
        read_loss_db(Path("g.mat"))
    assert_allclose(read_loss_db(Path("g.mat"), variable="G"), np.where(has_path, LOSS_DB, NAN))


def test_an_array_that_cannot_be_read_is_not_passed_over_in_silence():
    with h5py.File("g.h5", "w") as file:
        file.create_dataset("H", (5, 3), float, external="elsewhere.bin")
        file["other"] = GAINS
    read_loss_db(Path("g.h5"), warns=["cannot read H"])
    read_loss_db(Path("g.h5"), variable="other")


@pytest.mark.parametrize(
    ("copy", "original", "words"),
    [(9, 2, "1 of its 2 benchmark"), (8, 7, "number 8 does number 7"), (7, 0, "1 of its 1 validation")],
)
def test_a_held_out_network_that_repeats_an_earlier_one_is_warned_of(copy, original, words):
    networks = 10 ** np.random.default_rng(0).uniform(-13, -9, (10, 5, 3))
    networks[1] = networks[0]  # Repeats within the training part do no harm.
    np.save("set.npy", networks)
    load_scenario(gains_file="set.npy", gains_axes="episode,ue,station")
    networks[copy] = networks[original, ::-1].astype(np.float32)
    np.save("set.npy", networks)
    with pytest.warns(UserWarning, match=words):
        load_scenario(gains_file="set.npy", gains_axes="episode,ue,station")


@pytest.mark.parametrize("name", ["loss.zip", "loss.csv", "loss.npz", "loss"])
def test_a_zipped_table_is_read_under_any_name(name):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("inner.csv", "ue,station,loss\n" + rows_of_paths("abcde", "stu"))
    assert_allclose(read_loss_db(Path(name)), LOSS_DB)


OCTAVE = b"# Created by Octave 9.2.0\n# name: G\n# type: matrix\n# rows: 2\n# columns: 1\n 1e-9\n 1e-10\n"


@pytest.mark.parametrize(
    ("name", "contents", "words"),
    [
        ("g.mat", OCTAVE, "Octave.*-v7"),
        ("g.mat", OCTAVE.partition(b"\n")[2], "Octave.*-v7"),
        ("g.mat", gzip.compress(OCTAVE, mtime=0), "Octave.*-v7"),
        ("g.mat", b"Octave-1-L\0\1", "Octave.*-v7"),
        ("g.parquet", b"PAR1\x15\0PAR1", "Parquet.*to_csv"),
        ("rss_w.csv", b"1e-9,1e-10\n1e-11,1e-9\n1e-9,1e-9", 'Divide.*"power"'),
        ("rss.csv", b"-70,-80\n-90,-75\n-60,-99", 'Subtract.*"gain_db"'),
    ],
)
def test_a_refusal_says_what_the_file_is_and_how_to_convert_it(name, contents, words):
    Path(name).write_bytes(contents)
    with pytest.raises(InputError, match=words):
        read_loss_db(Path(name))


def test_received_power_in_watts_is_warned_of():
    read_loss_db("ue,station,rx_power_w\n" + rows_of_paths("abcde", "stu", GAINS), warns=["Divide"])


@pytest.mark.parametrize("scale", [0.3, 2])
def test_a_complex_channel_without_path_loss_is_told_to_add_it(scale):
    np.save("h.npy", scale * np.exp(1j * LOSS_DB))
    with pytest.warns(UserWarning, match="include path loss") as caught:
        load_scenario(gains_file="h.npy")
    assert "gains_unit" not in str(caught[0].message)
