import re
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import EVERYTHING_MOVES, random_tables, started, started_batch, trajectory

from hetnet_env import InputError, export_network, load_scenario
from hetnet_env.config.loading import PRESETS

TWO_UE = PRESETS["two-ue"].read_text()
FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows code page": lambda text: ("# réseau à 5 €\n" + text).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "capitals": lambda text: re.sub(
        r'\b(kind|fading|path_loss|preset) = (".*?")', lambda m: f"{m[1]} = {m[2].upper()}", text
    ).encode(),
    "integers": lambda text: re.sub(r"\.0\b", "", text).encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0= ").encode(),
}


def saved(text, name="mine.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


@pytest.mark.parametrize("form", FORMS)
def test_presets_as_people_save_them(form):
    for preset, path in PRESETS.items():
        assert load_scenario(saved(FORMS[form](path.read_text()), "mes réseaux/é 1.toml")) == load_scenario(
            preset
        )


def test_accents_in_names_survive_a_code_page_and_either_spelling():
    text = TWO_UE.replace('"B"', '"Zoë 2"')
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load_scenario(saved(text.encode("cp1252"))).ue[1].name == "Zoë 2"
    mixed = text.replace("Zoë", unicodedata.normalize("NFD", "Zoë"), 1)
    assert load_scenario(saved(mixed)).fade[0].ue == "Zoë 2"


def test_a_file_starts_from_a_preset():
    drawn = load_scenario(saved('preset = "congested"\nn_ues = 4'))
    assert (drawn.n_ues, drawn.backhaul_scale) == (4, 0.2)
    written = load_scenario(saved('preset = "two-ue"\n[[station]]\nname = "pico"\nbackhaul_mbps = 7'))
    assert [station.backhaul_mbps for station in written.station] == [1000, 100, 7]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fading =", "fadding =", "unknown key 'fadding'. Did you mean 'fading'"),
        ("fading =", "prest =", "Did you mean 'preset'"),
        ("bandwidth_mhz = 5.0", "bandwidth = 5.0", "channel 'low': unknown key 'bandwidth'.*'bandwidth_mhz'"),
        ('name = "B"', 'name = "B"\ntau_mbps = 3', "Move it above the first"),
        (
            'station = "pico"',
            'station = "pica"',
            "ue 'B': there is no station named 'pica'. Did you mean 'pico'",
        ),
        ('"pico", channel = "low"', '"pico", channel = "lo"', "no channel named 'lo'. Did you mean 'low'"),
        ('name = "B"', 'name = ""', "ue 2: name: is empty"),
        ('name = "B"', 'name = "A"', "duplicate name.*'A'. Rename"),
        ('station = "relay"', 'station = "macro"', "channel clash: ue 'A' and ue 'B'.*another channel"),
        ('"pico", channel = "low"', '"pico", channel = "high"', "channel clash: 2 links of ue 'B'"),
        ('kind = "macro"', 'kind = "pico"', "relay 'relay' needs a donor"),
        ("= 200.0", "= nan", "station 'pico': backhaul_mbps: must be a finite number"),
        ("= 200.0", "= -5", "station 'pico': backhaul_mbps: must be greater than or equal to 0"),
        (", backhaul_mbps = 200.0", "", "station 'pico': backhaul_mbps: is missing"),
        ("= 3.7", "= 3,7", "line 3.*with a point"),
        (
            "[2000.0, -2000.0]",
            "[2000,5, -2000,0]",
            "ue 'B': position_m: must be two numbers.*points for decimals",
        ),
        ('"none"', "none", "line 4.*in quotes"),
        ('"none"', "\u201cnone\u201d", "line 4.*straight quotes"),
        ('name = "B"', 'name = "B"\ntarget_sinr_db = 3', "target_sinr_db it must have one link"),
        ("fading =", "format_version = 2\nfading =", "format_version 2.*Upgrade"),
    ],
)
def test_a_wrong_file_is_named_with_the_place_and_the_fix(old, new, words):
    assert old in TWO_UE
    with pytest.raises(InputError, match=f"mine.toml.*{words}"):
        load_scenario(saved(TWO_UE.replace(old, new)))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\3\4\0\0\xff\xfe", "not a text file"),
        (b"\r\n", "is empty"),
        (b"#" * (2**25 + 1), "over the limit"),
        (b"\n[[ue]]" * 100_001, "limit of 100,000 UEs"),
    ],
    ids=["binary", "empty", "huge", "crowded"],
)
def test_what_is_no_scenario_file(data, words):
    with pytest.raises(InputError, match=words):
        load_scenario(saved(data))


@pytest.mark.parametrize(
    "settings",
    [
        *({"scenario": preset} for preset in PRESETS),
        EVERYTHING_MOVES,
        {"channel_plan": "split", "speed_m_per_s": 25, "step_ms": 2000},
        {"n_relays": 0, "n_picos": 0, "noise_dbw_per_hz": [-200, -180]},
        random_tables(np.random.default_rng(0), 3, 2),
    ],
)
def test_an_exported_network_replays_under_any_seed(settings):
    env = started(seed=3, **settings)
    env.reset()
    expected = trajectory(env, 30)
    assert_allclose(trajectory(started(export_network(env, "out.toml"), seed=99), 30), expected, atol=1e-12)


def test_export_takes_one_of_a_batch_and_never_overwrites():
    export_network(started_batch(3), "batch.toml", network=2)
    text = export_network(started(seed=2), "single.toml").read_text()
    assert Path("batch.toml").read_text() == text and text.startswith("format_version = 1")
    with pytest.raises(InputError, match="new file name"):
        export_network(started(), "single.toml")
    assert Path("single.toml").read_text() == text


@pytest.mark.parametrize("path", ["~draft.toml", Path("~draft.toml"), "~no-such-user/net.toml"])
def test_a_missing_file_whose_name_starts_with_a_tilde_is_an_input_error(path):
    with pytest.raises(InputError, match="neither a preset nor a file"):
        load_scenario(path)
    with pytest.raises(InputError, match="no such file"):
        load_scenario(sites_file=path)


def test_a_file_whose_name_starts_with_a_tilde_is_read():
    Path("~draft.toml").write_text("n_ues = 3")
    assert load_scenario("~draft.toml").n_ues == 3
