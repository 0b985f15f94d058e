"""A setting either changes what happens, or is refused, or is said to have no effect."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from support import SMALL_URBAN, started, trajectory

from hetnet_env import InputError, Scenario, export_network, load_scenario
from hetnet_env.config.settings.files import FileSettings

# Another value for each setting. A new setting goes here or in NOT_TRIED.
OTHER_VALUES = {
    "power_weight": 0.5,
    "max_change_db": 2,
    "sinr_gap_db": 4,
    "objective": "proportional_fair",
    "tau_mbps": 900,
    "max_power_w": 0.3,
    "backhaul_scale": 0.003,
    "noise_dbw_per_hz": -195,
    "path_loss_exponent": 3,
    "macro_shadowing_db": 3,
    "small_cell_shadowing_db": 3,
    "fading": "none",
    "area_m": [900, 700],
    "n_ues": 11,
    "n_fixed_ues": 3,
    "target_sinr_db": 3,
    "n_relays": 2,
    "n_picos": 2,
    "relay_backhaul_mbps": 1,
    "pico_backhaul_mbps": 1,
    "macro_backhaul_mbps": 1,
    "cell_radius_m": 90,
    "min_separation_m": 800,
    "channel_plan": "orthogonal",
    "bandwidths_mhz": [2],
    "step_ms": 700,
    "doppler_hz": 3,
    "speed_m_per_s": 20,
    "handover_hysteresis_db": 200,
    "activity": 0.4,
    "mean_burst_steps": 2,
    "background_load": 0.9,
    "mean_background_steps": 2,
    "outage_share": 0.6,
    "mean_outage_steps": 2,
    "feedback_delay_steps": 1,
    "bit_error_rate": 0.3,
    "tr38901_per_link_draws": True,
    **{"cancellation": "relayed", "cancellation_db": 9, "rate_efficiency": 0.7, "small_cell_bias_db": -30},
    **{"min_sinr_db": 25, "max_sinr_db": 3, "backhaul_delay_steps": 1, "shadowing_decorrelation_m": 9},
    **{
        "macro_carrier_ghz": 1,
        "small_cell_carrier_ghz": 1,
        "macro_antenna_dbi": 3,
        "small_cell_antenna_dbi": 3,
    },
    **{
        "macro_height_m": 40,
        "small_cell_height_m": 4,
        "ue_height_m": 3,
        "beamwidth_deg": 30,
        "front_to_back_db": 3,
    },
    **{"indoor_share": 0.99, "wall_loss_db": 9, "indoor_loss_db_per_m": 1, "indoor_depth_m": 9},
    **{"building_floors": [1, 2], "floor_height_m": 5, "n_macros": 2, "sector_azimuths_deg": [0, 180]},
    **{"n_sites": 19, "site_distance_m": 900, "hotspot_share": 0.4, "small_cell_clearance_m": 150},
    **{"ue_clearance_m": 170, "macro_bandwidth_mhz": 9, "macro_channels": 4},
    **{"small_cell_bandwidth_mhz": 9, "small_cell_channels": 4},
    **{"traffic": "frames", "offered_mbps": 9, "file_kbytes": 30, "frame_hz": 90},
    **{"buffer_ms": 20, "delay_scale_ms": 50},
}
NOT_TRIED = {
    *("episode_steps", "feedback", "action", "reward", "backoff_factor", "path_loss", "placement"),
    *("channel", "station", "ue", "fade", "replay_key", "chosen_defaults", *FileSettings.model_fields),
    *("n_links", "share_channels", "wrap_around", "scheduler", "deadline_ms", "extensions"),
}
ALL_ON = {
    **{"speed_m_per_s": 40, "step_ms": 5000, "doppler_hz": 0.01, "n_fixed_ues": 2},
    **{"activity": 0.6, "background_load": 0.3, "outage_share": 0.2},
}


def base(name):
    tight = {"backhaul_scale": 0.02, "feedback": "full"}
    if name == "exported":
        return load_scenario(export_network(started(**tight), "net.toml"))
    if name == "gains":
        np.savez("gains.npz", gains=np.full((2, 3, 2), 1e-11))
        return load_scenario("two-ue", gains_file="gains.npz", **tight)
    if name == "sites":
        return load_scenario(
            sites_file=Path(__file__).parents[1] / "datasets/samples/sites-spreadsheet.csv", **tight
        )
    if name == "own budgets":
        ues = [ue | {"max_power_w": 0.5} for ue in load_scenario("two-ue").to_dict()["ue"]]
        return load_scenario("two-ue", ue=ues, **tight)
    settings = {
        "still": {},
        "urban": SMALL_URBAN,
        "all on": ALL_ON,
        "files": {"traffic": "files", "offered_mbps": 40},
        "3gpp": {"path_loss": "3gpp"},
        "function": {"path_loss": lambda distance_m, kind: 35 * np.log10(distance_m)},
        "macro only": {"n_relays": 0, "n_picos": 0, "n_ues": 4},
    }
    return load_scenario(**settings[name], **tight)


@pytest.mark.parametrize(
    "name",
    [
        "still",
        "urban",
        "all on",
        "files",
        "3gpp",
        "function",
        "macro only",
        "exported",
        "gains",
        "own budgets",
        "sites",
    ],
)
def test_a_setting_warns_exactly_when_it_changes_nothing(name):
    scenario = base(name)
    before, wrong = trajectory(started(scenario), 8), []
    for key, value in OTHER_VALUES.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                changed = load_scenario(scenario, **{key: value})
                after = trajectory(started(changed), 8)
            except InputError:
                continue
        said = [str(warning.message).startswith(f"{key} has no effect") for warning in caught]
        same = np.array_equal(after, before)
        if changed.to_dict() != scenario.to_dict() and said != [True] * same:
            wrong.append(key)
    assert wrong == []


def test_every_setting_is_tried():
    assert {*OTHER_VALUES, *NOT_TRIED} == set(Scenario.model_fields)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("doppler_hz = 0.0", "doppler_hz = 5.6"),
        ('fading = "rayleigh"', 'fading = "none"'),
        ("mean_burst_steps = 10.0", "mean_burst_steps = 4.0"),
    ],
)
def test_an_edit_to_an_exported_file_that_does_nothing_is_named(old, new):
    path = export_network(started(), "net.toml")
    path.write_text(path.read_text().replace(old, new))
    with pytest.warns(UserWarning, match=f"^{new.split()[0]} has no effect") as caught:
        load_scenario(path)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error::UserWarning")
def test_clearing_an_export_s_fades_lets_them_vary_as_the_warning_says():
    path = export_network(started(), "net.toml")
    with pytest.warns(UserWarning, match=r"fading has no effect.*fade=\[\]"):
        load_scenario(path, fading="rayleigh")
    still, varying = (trajectory(started(path, fade=[], doppler_hz=hz), 3) for hz in (0, 20))
    assert not np.allclose(still, varying)


def test_a_fade_on_a_path_that_carries_nothing_is_named():
    Path("stray.toml").write_text(
        'preset = "two-ue"\nfade = [{ ue = "A", station = "pico", channel = "high", gain = 9 }]'
    )
    with pytest.warns(UserWarning, match="has no effect: no signal goes from ue 'A' to station 'pico'"):
        env = started("stray.toml")
    assert np.array_equal(trajectory(env, 2), trajectory(started("two-ue"), 2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--steps 2 --set episode_steps=9", "episode_steps=9 is ignored beside --steps 2"),
        ("--steps 2 --set n_ues=3 --set n_ues=4", "n_ues twice, so 3 is ignored for 4"),
        ("--steps 2 --set n_ues=1.000", "For thousands, write 1000"),
        ("--steps 2 --set episode_steps=2 --set n_ues=3 --set n_ues=3", None),
    ],
)
def test_the_command_line_names_a_value_that_it_drops(hetnet, arguments, words):
    lines = hetnet("simulate", *arguments.split()).err.splitlines()
    assert [words in line for line in lines if line.startswith("warning:")] == [True] * bool(words)


@pytest.mark.slow
def test_the_paper_s_sweeps_set_nothing_in_vain(hetnet):
    assert "warning" not in hetnet("reproduce", "--episodes", 2, "--workers", 1, "--figure", "claims").err
