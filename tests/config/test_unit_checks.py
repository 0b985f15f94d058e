"""A slip of units is named once, and nothing that we ship or store is taken for one."""

import json
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from support import ID, ROOT, gym, idle, started

from hetnet_agents import benchmark
from hetnet_env import InputError, export_network, load_scenario
from hetnet_env.config.loading import PRESETS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def warnings_of(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    return [str(warning.message) for warning in caught if warning.category is UserWarning]


def two_ue(stations=lambda xy: xy, ues=lambda xy: xy):
    """The worked example's tables, with their positions changed."""
    tables = tomllib.loads(PRESETS["two-ue"].read_text())
    for table, change in (("station", stations), ("ue", ues)):
        for entry in tables[table]:
            entry["position_m"] = change(np.array(entry["position_m"])).tolist()
    return tables


def two_ue_with(table, **changes):
    tables = two_ue()
    return {**tables, table: [entry | changes for entry in tables[table]]}


def in_km(xy):
    return xy / 1000


def in_degrees(xy):
    return xy / 111e3 + [11.57, 48.14]


def placed(change):
    return lambda rng, _: (change(rng.uniform(-900, 900, (8, 2))), change(rng.uniform(-900, 900, (21, 2))))


SLIPS = [
    ({"max_power_w": 23}, "write max_power_dbm"),
    ({"max_power_dbm": 46}, "max_power_dbm = 46"),
    ({"noise_dbw_per_hz": -174}, "write noise_dbm_per_hz"),
    ({"noise_dbw_per_hz": [-174, -165]}, "[-174, -165]"),
    ({"noise_dbm_per_hz": -204}, "write noise_dbw_per_hz"),
    ({"noise_dbm_per_hz": -104}, "density"),
    ({"area_m": [3, 3.2]}, "km"),
    ({"cell_radius_m": 0.2}, "km"),
    ({"cell_radius_m": [0.1, 0.3]}, "km"),
    ({"min_separation_m": 0.4}, "km"),
    ({"pico_backhaul_mbps": 2e8}, "bit/s"),
    ({"relay_backhaul_mbps": 0.1}, "Gbps"),
    ({"tau_mbps": 5e6}, "bit/s"),
    ({"bandwidths_mhz": [1000, 5000]}, "kHz"),
    ({"n_fixed_ues": 1, "target_sinr_db": 100}, "ratio"),
    ({"doppler_hz": 5, "step_ms": 0.01}, "seconds"),
    ({"speed_m_per_s": 60}, "km/h"),
    ({"bit_error_rate": 1}, "percentage"),
    (two_ue_with("ue", max_power_w=23), "ue 'A': max_power_w = 23"),
    (two_ue_with("station", backhaul_mbps=1e8), "station 'macro': backhaul_mbps"),
    (two_ue_with("channel", bandwidth_mhz=5000), "channel 'high': bandwidth_mhz"),
    (two_ue(in_km, in_km), "km"),
    (two_ue(stations=in_km), "all stations"),
    (two_ue(ues=in_km), "all UEs"),
    (two_ue(in_degrees, in_degrees), "degrees"),
    (two_ue(ues=lambda xy: xy + np.array([691e3, 5334e3])), "one origin"),
]


@pytest.mark.parametrize(("settings", "words"), SLIPS)
def test_a_slip_is_named_once_as_keywords_and_in_a_file(settings, words):
    Path("slip.toml").write_text(tomli_w.dumps(settings))
    (message,) = warnings_of(lambda: load_scenario(load_scenario(**settings), reward="team"))
    assert words in message
    assert warnings_of(load_scenario, "slip.toml") == [message]


def test_a_slip_still_runs_as_given_and_a_keyword_mends_a_file():
    Path("slip.toml").write_text("max_power_w = 23")
    with pytest.warns(UserWarning, match="max_power_w = 23"):
        assert load_scenario("slip.toml").max_power_w == 23
    assert load_scenario("slip.toml", max_power_dbm=30).max_power_w == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"path_loss": lambda m, kind: m**-3.7}, "linear gains"),
        ({"path_loss": lambda m, kind: -20 * np.log10(m)}, "negative"),
        ({"path_loss": lambda m, kind: 3.7 * np.log10(m)}, "10 * np.log10"),
        ({"path_loss": lambda m, kind: m**3.7}, "not a ratio"),
        ({"path_loss": lambda m, kind: 128.1 + 37.6 * np.log10(m)}, "distance_m / 1000"),
        ({"placement": placed(in_km)}, "km"),
        ({"placement": placed(in_degrees)}, "degrees"),
    ],
)
def test_a_function_s_slip_is_named_once_for_each_use(settings, words):
    def play():
        env = started(**settings, speed_m_per_s=1)
        env.step(idle(env))
        env.reset()
        env.unwrapped.simulator.copy_at_start(reward="team")

    for _ in range(2):
        (message,) = warnings_of(play)
        assert words in message


def test_a_benchmark_and_a_command_warn_once(hetnet):
    assert len(warnings_of(benchmark, "paper", ["greedy"], episodes=4, chunk_size=2, max_power_w=23)) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        err = hetnet("benchmark", "--episodes", 2, "--policy", "bdt", "--set", "tau_mbps=5e6").err
    assert err.count("warning: tau_mbps") == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"activity": 50}, "percentage"),
        ({"bandwidths_mhz": [5e6]}, "divide Hz by 1e6"),
        ({"max_power_w": -10}, "write max_power_dbm"),
        ({"max_power_dbm": 200}, "200 mW"),
        ({"path_loss_exponent": 37}, "dB per decade"),
        (two_ue_with("fade", gain=-3), "linear power ratio"),
        ({"n_ues": "1,000"}, r"Write 1000\.$"),
        ({"n_ues": "1,5"}, "one whole number"),
        ({"pico_backhaul_mbps": "1,500"}, "1500 if it marks thousands, or 1.5 if decimals"),
        ({"pico_backhaul_mbps": "1,000,000"}, r"Write 1000000\.$"),
        ({"power_weight": "0,125"}, "Write 0.125"),
    ],
)
def test_a_refused_value_is_told_its_probable_unit(settings, words):
    with pytest.raises(InputError, match=words):
        load_scenario(**settings)


@pytest.mark.parametrize(
    ("gain", "words"),
    [(110.0, "gains_unit"), (0.0, "every link a gain of 0"), (0.5, "normalised")],
)
def test_unlikely_gains_are_named_once(gain, words):
    np.savez("gains.npz", gains=np.full((2, 3, 2), gain))
    (message,) = warnings_of(lambda: export_network(started("two-ue", gains_file="gains.npz"), "net.toml"))
    assert words in message


def test_gains_with_blocked_paths_and_no_real_positions_pass():
    gains = np.full((2, 3, 2), 1e-11)
    gains[0, 1] = 0
    np.savez("gains.npz", gains=gains)
    assert warnings_of(load_scenario, **two_ue(in_km, in_km), gains_file="gains.npz") == []


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        *((source, {}) for source in [*PRESETS, *sorted((ROOT / "examples").glob("*.toml"))]),
        ("paper", {"area_m": [500, 500], "cell_radius_m": 40, "max_power_dbm": 23, "noise_dbm_per_hz": -169}),
        ("paper", {"tau_mbps": [0, 10], "cell_radius_m": [1, 200], "area_m": [3000, 10]}),
        ("vehicular", {"speed_m_per_s": 0, "doppler_hz": 0}),
        ("two-ue", {"path_loss": "3gpp"}),
    ],
)
def test_what_we_ship_store_and_export_is_silent(source, settings):
    def use():
        env = started(source, **settings)
        load_scenario(**env.unwrapped.scenario.to_dict())
        load_scenario(**load_scenario(export_network(env, "net.toml")).to_dict())

    assert warnings_of(use) == []


def test_what_the_release_stored_warns_only_of_what_its_author_chose():
    stored = ROOT / "tests/project/stored/1"
    for run in ("ppo", "bptt"):
        assert (
            warnings_of(load_scenario, **json.loads((stored / run / "run.json").read_text())["scenario"])
            == []
        )
    (message,) = warnings_of(load_scenario, stored / "network.toml")
    assert message.startswith("speed_m_per_s = 300 ")


def test_dbm_is_converted_and_overrides_the_other_spelling(hetnet):
    Path("dbm.toml").write_text(
        'preset = "two-ue"\nnoise_dbm_per_hz = [-174, -169]\nue = [{ name = "B", max_power_dbm = 20 }]'
    )
    loaded = load_scenario("dbm.toml", max_power_dbm=23)
    assert loaded.noise_dbw_per_hz == (-204, -199)
    assert (loaded.max_power_w, loaded.ue[1].max_power_w) == pytest.approx((0.19953, 0.1), rel=1e-4)
    assert load_scenario("dbm.toml", noise_dbw_per_hz=-200).noise_dbw_per_hz == -200
    assert load_scenario(loaded, max_power_dbm=np.int64(10)).max_power_w == pytest.approx(0.01)
    stored = json.loads((ROOT / "tests/project/stored/1/ppo/run.json").read_text())["scenario"]
    assert load_scenario(**stored, chosen_defaults=[], max_power_dbm=20).max_power_w == pytest.approx(0.1)
    assert load_scenario(**loaded.to_dict(), max_power_dbm=20).max_power_w == pytest.approx(0.1)
    hetnet("export", "--set", "noise_dbm_per_hz=-174", "--out", "net.toml")
    assert load_scenario("net.toml").noise_dbw_per_hz == -204


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"max_power_dbm": 30, "max_power_w": 1}, "one setting in two units"),
        (two_ue_with("ue", max_power_dbm=20, max_power_w=0.1), "ue 'A'.*one setting in two units"),
        ({"max_power_dbm": [10, 20]}, "max_power_dbm: must be a number from"),
        ({"max_power_dbm": True}, "max_power_dbm: must be a number from"),
        ({"max_power_dbm": "high"}, "max_power_dbm: must be a number from"),
        ({"noise_dbm_per_hz": [-160, -170]}, "noise_dbm_per_hz: must be a number or a range"),
        ({"noise_dbm_hz": -174}, "Did you mean 'noise_dbm_per_hz'"),
    ],
)
def test_a_wrong_use_of_dbm_is_refused_in_the_user_s_words(settings, words):
    with pytest.raises(InputError, match=words):
        load_scenario(**settings)


def test_an_unknown_keyword_is_also_python_s_usual_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'n_ue'") as caught:
        gym.make(ID, n_ue=3)
    assert isinstance(caught.value, InputError)
    Path("typo.toml").write_text("n_ue = 3")
    with pytest.raises(InputError) as caught:
        load_scenario("typo.toml")
    assert not isinstance(caught.value, TypeError)


@pytest.mark.filterwarnings("default::UserWarning")
def test_torchrl_makes_the_env_by_name_and_plays_what_gymnasium_plays():
    torchrl_envs = pytest.importorskip("torchrl.envs")
    env = torchrl_envs.GymEnv(ID, n_ues=3)
    env.set_seed(4)
    rollout, plain = env.rollout(3), started(seed=4, n_ues=3)
    plain.reset()  # set_seed and rollout each reset
    rewards = [plain.step(action)[1] for action in rollout["action"].numpy()]
    assert rollout["next", "reward"].ravel().tolist() == pytest.approx(rewards, rel=1e-5)
    with pytest.raises(InputError, match="Did you mean 'n_ues'"):
        torchrl_envs.GymEnv(ID, n_ue=3)
