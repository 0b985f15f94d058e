"""TR 38.901's draws for each link, against Sionna 2.2's figures and the report's formulas.

Sionna is no dependency. Its figures were measured once, from `UMaScenario` and `UMiScenario` in
`sionna.phy.channel.tr38901`, at 2 GHz in double precision, with masts of 25 m and 10 m. `set_topology`
was given a batch of copies of one layout and `los="random"`, and `basic_pathloss` was read back.
"""

import math
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import SMALL_URBAN, history, started, started_batch, trajectory

from hetnet_env import export_network, load_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# For a UE's height and distance in metres: each of Sionna's UMa losses in dB, and its share of 100,000 draws.
SIONNA_OUTDOORS = {
    10.5: {
        100: {78.120: 0.3493, 92.497: 0.6507},
        300: {88.528: 0.0671, 110.986: 0.9329},
        700: {96.615: 0.0259, 125.351: 0.9741},
    },
    13.2: {700: {96.614: 0.0262, 100.675: 0.0003, 123.729: 0.9735}},
    13.5: {700: {96.614: 0.0253, 98.931: 0.0012, 123.549: 0.9735}},
    16.5: {
        300: {88.521: 0.1314, 107.373: 0.8686},
        700: {96.613: 0.0371, 100.982: 0.0106, 121.748: 0.9523},
    },
    19.5: {
        300: {88.519: 0.1771, 89.053: 0.0541, 105.569: 0.7688},
        700: {96.613: 0.0642, 103.769: 0.0180, 119.948: 0.9178},
        1500: {103.895: 0.0127, 105.634: 0.0004, 117.009: 0.0005, 132.882: 0.9864},
    },
    22.5: {
        100: {78.024: 0.5556, 85.126: 0.4444},
        300: {88.518: 0.2818, 93.426: 0.0722, 103.767: 0.6460},
        700: {96.613: 0.0979, 108.144: 0.0233, 118.147: 0.8788},
        1500: {103.895: 0.0129, 108.422: 0.0005, 121.384: 0.0006, 131.082: 0.9860},
    },
}
# For indoor UEs at 50, 300 and 700 m: the mean and deviation, over 50,000 draws, of
# `basic_pathloss + 20 + 0.5 * distance_2d_in`.
SIONNA_INDOORS = {
    ("macro", 1.5): ([102.11, 140.63, 156.26], [6.85, 8.12, 5.75]),
    ("macro", 22.5): ([98.06, 124.82, 141.87], [3.55, 7.79, 7.59]),
    ("pico", 1.5): ([105.36, 141.36, 155.05], [7.10, 5.68, 4.48]),
    ("pico", 22.5): ([103.46, 135.05, 148.57], [4.84, 5.90, 5.36]),
}
ON_ONE_FLOOR = {"indoor_share": 1, "building_floors": [1, 1]}


def station(name, kind="macro", **keys):
    return {"name": name, "kind": kind, "position_m": [0, 0], "backhaul_mbps": 100, **keys}


def losses_db(stations, distances_m, n_networks=20_000, **settings):
    """Return the losses [network, UE, station] without shadowing, for UEs north of the origin."""
    links = [{"station": stations[0]["name"], "channel": "c"}]
    ues = [{"name": f"u{n}", "position_m": [0, d], "links": links} for n, d in enumerate(distances_m)]
    tier = "macro" if stations[0]["kind"] == "macro" else "small_cell"
    settings = {"tr38901_per_link_draws": True, f"{tier}_shadowing_db": 0, **settings}
    channels = [{"name": "c", "bandwidth_mhz": 1}]
    envs = started_batch(
        n_networks,
        path_loss="tr38901",
        station=stations,
        ue=ues,
        channel=channels,
        share_channels=True,
        **settings,
    )
    return -10 * np.log10(envs.network().mean_gain)


def assert_drawn_from(losses, shares):
    """Every loss is within 0.01 dB of one in `shares`, and each comes as often as its share says."""
    matches = np.abs(losses[:, None] - list(shares)) < 0.01
    assert (matches.sum(axis=1) == 1).all()
    expected = np.array(list(shares.values()))
    standard_error = np.sqrt(expected * (1 - expected) / len(losses))
    assert (np.abs(matches.mean(axis=0) - expected) < 4.5 * standard_error).all()


def uma_by_hand(distance_m, ue_m, mast_m, carrier_ghz, raised_heights_m):
    """Return each loss in dB that Tables 7.4.1-1 and 7.4.2-1 give a UE above 13 m, with its chance."""
    c = ((ue_m - 13) / 10) ** 1.5 * 1.25 * (distance_m / 100) ** 3 * math.exp(-distance_m / 150)
    los_chance = (18 / distance_m + math.exp(-distance_m / 63) * (1 - 18 / distance_m)) * (1 + c)
    height_chances = [(1, 1 / (1 + c))]
    height_chances += [(height_m, c / (1 + c) / len(raised_heights_m)) for height_m in raised_heights_m]
    log_distance = math.log10(math.hypot(distance_m, mast_m - ue_m))
    carrier_db = 20 * math.log10(carrier_ghz)
    nlos_db = 13.54 + 39.08 * log_distance + carrier_db - 0.6 * (ue_m - 1.5)
    chances = Counter()
    for height_m, chance in height_chances:
        breakpoint_m = 4 * (mast_m - height_m) * (ue_m - height_m) * carrier_ghz / 0.3
        los_db = 28 + carrier_db + 22 * log_distance
        if distance_m > breakpoint_m:
            los_db += 18 * log_distance - 9 * math.log10(breakpoint_m**2 + (mast_m - ue_m) ** 2)
        chances[los_db] += chance * los_chance
        chances[max(los_db, nlos_db)] += chance * (1 - los_chance)
    return chances


@pytest.mark.parametrize("height_m", SIONNA_OUTDOORS)
def test_outdoor_losses_and_their_shares_are_sionnas(height_m):
    shares_at = SIONNA_OUTDOORS[height_m]
    losses = losses_db([station("s")], shares_at, ue_height_m=height_m, tr38901_per_link_draws=height_m > 13)
    for ue, shares in enumerate(shares_at.values()):
        assert_drawn_from(losses[:, ue, 0], shares)


@pytest.mark.parametrize(("kind", "height_m"), SIONNA_INDOORS)
def test_indoor_losses_are_sionnas(kind, height_m):
    losses = losses_db([station("s", kind)], [50, 300, 700], ue_height_m=height_m, **ON_ONE_FLOOR)[..., 0]
    assert_allclose([losses.mean(axis=0), losses.std(axis=0)], SIONNA_INDOORS[kind, height_m], atol=0.2)


@pytest.mark.parametrize(
    ("ue_m", "mast_m", "raised_heights_m"),
    [
        (22.5, 25, [12, 15, 18, 21]),
        (21, 25, [12, 15, 18]),
        (28.5, 40, [12, 15, 18, 21, 24, 27]),
        (22.5, 17, [12, 15]),  # A low mast limits the height,
        (22.5, 10, [1]),  # and a mast under 13 m leaves it at 1 m.
    ],
)
def test_each_environment_height_comes_as_often_as_the_report_says(ue_m, mast_m, raised_heights_m):
    # At so low a carrier the breakpoints are near, so the heights give different losses.
    losses = losses_db([station("s", height_m=mast_m)], [450], ue_height_m=ue_m, macro_carrier_ghz=0.2)
    assert_drawn_from(losses.ravel(), uma_by_hand(450, ue_m, mast_m, 0.2, raised_heights_m))


def test_the_environment_height_costs_up_to_11_5_db_at_700_m():
    # At 21 m the breakpoint is 4 * 4 * 1.5 * 2 / 0.3 = 160 m, which adds 18 lg(700 / 160) = 11.54 dB.
    drawn, fixed = (
        losses_db([station("s")], [700], 2000, ue_height_m=22.5, tr38901_per_link_draws=is_on)
        for is_on in (True, False)
    )
    assert_allclose(np.unique((drawn - fixed).round(6)), [0, 11.54], atol=0.005)


def test_small_cells_keep_an_environment_height_of_1_m():
    stations = [station("s", "pico"), station("m", position_m=[0, -200])]
    losses = losses_db(stations, [100, 700], 2000, ue_height_m=22.5)[..., 0]
    sionnas = [[80.491, 93.231], [98.169, 122.946]]
    assert_allclose([np.unique(column.round(6)) for column in losses.T], sionnas, atol=0.01)


def test_a_depth_is_uniform_and_belongs_to_a_site_and_a_ue():
    sectors = [station("a", azimuth_deg=0), station("b", azimuth_deg=120, height_m=30)]
    stations = [*sectors, station("c", position_m=[300, 0]), station("d", "pico", position_m=[0, 300])]
    indoors = {"indoor_share": 0.8, "indoor_depth_m": 40}
    # The other draws do not depend on the loss for each metre, so the difference is the depth.
    lossy, lossless = (
        losses_db(stations, [100, 200], 4000, indoor_loss_db_per_m=per_m, **indoors) for per_m in (1, 0)
    )
    depth_m = lossy - lossless
    is_indoors = depth_m > 0
    assert (is_indoors == is_indoors[..., :1]).all()
    assert is_indoors.mean() == pytest.approx(0.8, abs=0.02)
    assert_allclose(depth_m[..., 0], depth_m[..., 1], atol=1e-9)
    by_link = depth_m[is_indoors.all(axis=(1, 2)), :, 1:].reshape(-1, 6)
    assert stats.kstest(by_link.ravel(), "uniform", (0, 40)).pvalue > 0.001
    assert_allclose(np.corrcoef(by_link.T), np.eye(6), atol=0.07)


def test_sectors_share_the_environment_height_and_sites_do_not():
    sectors = [station("a", azimuth_deg=0), station("b", azimuth_deg=120, height_m=25.001)]
    stations = [*sectors, station("c", position_m=[0, 600])]
    losses = losses_db(stations, [300], ue_height_m=22.5, front_to_back_db=0)[:, 0]
    assert_allclose(losses[:, 0], losses[:, 1], atol=0.01)
    is_raised = np.abs(losses - 93.426) < 0.01
    assert abs(np.corrcoef(is_raised[:, 0], is_raised[:, 2])[0, 1]) < 0.03


def test_a_walking_ue_keeps_its_draws():
    walking = {**SMALL_URBAN, "tr38901_per_link_draws": True, "speed_m_per_s": 1, "step_ms": 100}
    lossy, lossless = (
        history(
            started_batch(50, indoor_loss_db_per_m=per_m, **walking),
            lambda state: 10 * np.log10(state.layout.mean_gain),
            10,
        )
        for per_m in (1, 0)
    )
    depth_m = lossless - lossy
    assert depth_m.max() > 24
    assert np.ptp(depth_m, axis=0).max() < 1e-9
    # Over 10 cm a gain jumps only where a chance passes the link's draw.
    assert (np.abs(np.diff(lossy, axis=0)) > 0.5).mean() < 0.001


@pytest.mark.parametrize("preset", ["urban", "urban-mobile"])
def test_an_export_replays(preset):
    env = started(preset, seed=4, tr38901_per_link_draws=True)
    replay = started(export_network(env, "net.toml"), seed=9)
    assert_allclose(replay.network().mean_gain, env.network().mean_gain, rtol=1e-9)
    assert_allclose(trajectory(replay, 5), trajectory(env, 5), atol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"path_loss": "3gpp", "indoor_share": 1},
        {"path_loss": "tr38901", "ue_height_m": 13},
        {"path_loss": "tr38901", "indoor_share": 1, "indoor_depth_m": 0, "building_floors": [4, 4]},
    ],
)
def test_the_setting_warns_where_it_has_nothing_to_draw(settings):
    with pytest.warns(UserWarning, match="tr38901_per_link_draws has no effect"):
        scenario = load_scenario(tr38901_per_link_draws=True, **settings)
    assert np.array_equal(trajectory(started(scenario), 2), trajectory(started(**settings), 2))
