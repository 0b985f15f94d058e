"""The urban network against 3GPP's figures, an independent prototype's, and the laws that it claims."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import j0
from support import SMALL_URBAN, history, idle, started, started_batch, trajectory

from hetnet_agents import benchmark
from hetnet_env import InputError, export_network, load_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Sionna 2.2's losses at 2 GHz for a UE at 1.5 m: in line of sight, then out of it.
# test_per_link_draws.py has the method, and higher UEs.
DISTANCES_M = (35, 100, 300, 500, 1000)
LOSSES_DB = {
    "macro": ((69.77, 78.28, 88.55, 96.88, 108.91), (83.06, 98.18, 116.42, 125.06, 136.81)),
    "pico": ((71.11, 80.45, 97.98, 106.85, 118.89), (83.76, 99.47, 116.26, 124.09, 134.71)),
}


def lone_station(kind, positions_m, **keys):
    station = {"name": "s", "kind": kind, "position_m": [0, 0], "backhaul_mbps": 100, **keys}
    links = [{"station": "s", "channel": "c"}]
    ues = [{"name": f"u{n}", "position_m": at, "links": links} for n, at in enumerate(positions_m)]
    return {
        "station": [station],
        "ue": ues,
        "channel": [{"name": "c", "bandwidth_mhz": 1}],
        "share_channels": True,
    }


def gains_db(envs):
    return 10 * np.log10(envs.network().mean_gain)


@pytest.mark.parametrize(
    ("kind", "shadowing", "range_m"), [("macro", "macro", 63), ("pico", "small_cell", 36)]
)
def test_path_loss_and_the_chance_of_line_of_sight(kind, shadowing, range_m):
    tables = lone_station(kind, [[0, d] for d in DISTANCES_M]) | {f"{shadowing}_shadowing_db": 0}
    loss_db = -gains_db(started_batch(8000, path_loss="tr38901", **tables))[..., 0]
    assert_allclose([loss_db.min(axis=0), loss_db.max(axis=0)], LOSSES_DB[kind], atol=0.01)
    d = np.array(DISTANCES_M)
    in_sight = (loss_db < loss_db.max(axis=0) - 1).mean(axis=0)
    assert_allclose(in_sight, 18 / d + np.exp(-d / range_m) * (1 - 18 / d), atol=0.015)


def test_the_calibration_command_meets_3gpps_points(hetnet, tmp_path):
    lines = hetnet("calibrate", "--episodes", 60, "--out", "curves.png").out.splitlines()
    rows = np.array([line.split()[-3:] for line in lines if line.endswith(tuple("0123456789"))], float)
    assert_allclose(rows[:, 0], [-132.1, -112.3, -84.1, -3.1, 4.9, 22.6], atol=1.5)
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_bdt_and_waterfilling_carry_what_an_independent_prototype_did():
    found = benchmark("urban", ["waterfilling"], episodes=30, progress=False).episodes
    rates_mbps = [found[policy]["steady_rate_mbps"].mean() for policy in ("bdt", "waterfilling")]
    assert_allclose(rates_mbps, [1154, 1040], rtol=0.05)


def test_a_sector_antenna_works_under_any_path_loss():
    angles = np.radians([40, 72.5, 105, -25, 220])
    ue_m = 200 * np.column_stack([np.cos(angles), np.sin(angles)])
    envs = started_batch(
        1, macro_antenna_dbi=8, **lone_station("macro", ue_m.tolist(), azimuth_deg=40, height_m=31.5)
    )
    fall_db = np.minimum(np.array([0, 3, 12, 12, 92]) + 12 * (np.degrees(np.arctan(30 / 200)) / 65) ** 2, 30)
    assert_allclose(gains_db(envs)[0, :, 0], -37 * np.log10(200) + 8 - fall_db)


def test_indoor_ues_work_under_any_path_loss():
    plain, housed = started_batch(400), started_batch(400, indoor_share=0.8, sector_azimuths_deg=[0])
    loss_db = (gains_db(plain) - gains_db(housed))[..., 1]
    indoors = loss_db > 1
    assert indoors.mean() == pytest.approx(0.8, abs=0.02)
    assert stats.kstest(loss_db[indoors], "uniform", (20, 12.5)).pvalue > 0.001
    height_m = housed.simulator.network_state.surroundings.ue_height_m
    assert (height_m[~indoors] == 1.5).all()
    chances = [np.mean([(floor < floors) / floors for floors in range(4, 9)]) for floor in range(8)]
    assert_allclose([(height_m[indoors] == 1.5 + 3 * floor).mean() for floor in range(8)], chances, atol=0.02)


@pytest.mark.parametrize("n_sites", [1, 7, 19])
def test_wrap_around_takes_the_nearest_copy(n_sites):
    view = started(
        placement="hexagonal", n_sites=n_sites, wrap_around=True, n_ues=200, hotspot_share=0.5
    ).network()
    sites = view.station_m[0, :n_sites] @ [1, 1j]
    # The shift between clusters is the lattice point of this length whose copies tile the lattice.
    east, north = 500 * np.exp(1j * np.pi / 6), 500j
    shift = {1: east, 7: 2 * east + north, 19: 3 * east + 2 * north}[n_sites]
    copies = np.array(
        [shift * (i + j * np.exp(1j * np.pi / 3)) for i, j in itertools.product(range(-3, 4), repeat=2)]
    )
    tiling = (sites[:, None] + copies).ravel()
    assert (np.sort(np.abs(tiling - sites[:, None]))[:, 1:7].round(6) == 500).all()
    gaps = (view.ue_m[0, :, None] - view.station_m[0]) @ [1, 1j]
    assert_allclose(view.mean_gain[0], np.maximum(np.abs(gaps[..., None] - copies).min(axis=2), 1) ** -3.7)


def test_the_layout_keeps_its_distances_and_deals_evenly():
    view = started_batch(20, "urban").network()
    stations, ues = view.station_m @ [1, 1j], view.ue_m @ [1, 1j]
    sites, cells = stations[:, :21:3], stations[:, 21:]
    assert np.abs(cells[..., None] - sites[:, None]).min() >= 75
    assert np.sort(np.abs(cells[..., None] - cells[:, None]))[..., 1].min() >= 40
    assert np.abs(ues[:, :126] - np.tile(cells, 2)).max() <= 40
    assert np.abs(ues[:, 126:, None] - sites[:, None]).min() >= 35
    for points in (cells, ues[:, 126:]):
        site = np.abs(points[..., None] - sites[:, None]).argmin(axis=2)
        facing = np.degrees(np.angle(points - np.take_along_axis(sites, site, 1)))
        assert (3 * site + (facing + 30) % 360 // 120 == np.arange(63) % 21).all()
    assert (view.donor[:, 21:42] == np.arange(21)).all()


def test_spectrum_is_fixed_and_each_station_spreads_its_links():
    for n_ues in (100, 400):
        view = started("urban", n_ues=n_ues).network()
        to_macro = view.station_kind[view.link_station[0]] == "macro"
        assert_allclose(view.bandwidth_mhz[0], np.where(to_macro, 20 / 12, 4))
        assert ((view.link_channel[0] < 12) == to_macro).all()
        crowd = np.zeros((84, 17), int)
        np.add.at(crowd, (view.link_station[0], view.link_channel[0]), 1)
        assert max(np.ptp(crowd[:21, :12], axis=1).max(), np.ptp(crowd[21:, 12:], axis=1).max()) == 1


def test_the_sectors_of_a_site_share_their_propagation():
    gain = started(**SMALL_URBAN, front_to_back_db=0).network().mean_gain[0]
    assert_allclose(gain[:, 1:3], gain[:, [0, 0]])


def test_a_sector_without_room_is_refused():
    with pytest.raises(InputError, match="no room"):
        started("urban", min_separation_m=400)


def fades(steps, **settings):
    envs = started_batch(150, fading="jakes", episode_steps=steps, **settings)
    return history(envs, lambda state: state.paths.fade[:, :42], steps)


@pytest.mark.parametrize(("step_ms", "doppler_hz"), [(1, 20.0), (10, 5.6)])
def test_jakes_fading_follows_j0_and_stays_rayleigh(step_ms, doppler_hz):
    lags = np.arange(round(2000 / doppler_hz / step_ms) + 1)
    fade = fades(2 * len(lags), step_ms=step_ms, doppler_hz=doppler_hz).reshape(2 * len(lags) + 1, -1)
    centred = (fade - fade.mean()) / fade.std()
    measured = np.array([(centred[: len(lags)] * centred[lag : lag + len(lags)]).mean() for lag in lags])
    # A fade is a power, whose correlation is the square of its amplitude's.
    assert_allclose(measured, j0(2 * np.pi * doppler_hz * step_ms / 1000 * lags) ** 2, atol=0.035)
    assert min(stats.kstest(fade[step], "expon").pvalue for step in (0, -1)) > 0.001
    assert np.abs(np.corrcoef(fade[0].reshape(150, 42).T) - np.eye(42)).mean() < 0.08


def test_an_unset_doppler_shift_follows_the_speed_and_each_carrier():
    fade = fades(1, speed_m_per_s=1.5, small_cell_carrier_ghz=4)
    for side, doppler_hz in enumerate((20.0, 10.0)):
        measured = np.corrcoef(fade[:, :, side::2].reshape(2, -1))[0, 1]
        assert measured == pytest.approx(j0(2 * np.pi * doppler_hz / 100) ** 2, abs=0.04)
    assert load_scenario(**load_scenario("urban-mobile").to_dict()).doppler_hz is None
    assert np.ptp(fades(2, speed_m_per_s=1.5, doppler_hz=0), axis=0).mean() < 0.01


@pytest.mark.parametrize(
    ("settings", "distance_m", "deviation_db"),
    [
        ({"path_loss": "3gpp", "shadowing_decorrelation_m": 3}, 3, 8),
        ({"path_loss": "tr38901", "shadowing_decorrelation_m": "tr38901", "indoor_share": 1}, 7, 7),
    ],
)
def test_shadowing_decorrelates_exponentially(settings, distance_m, deviation_db):
    walking = {"speed_m_per_s": 10, "step_ms": 100, **settings}
    shadowed, plain = started_batch(300, **walking), started_batch(300, macro_shadowing_db=0, **walking)
    shadow_db = 10 * np.log10(
        np.divide(*(history(e, lambda s: s.layout.mean_gain[:, 0], 12) for e in (shadowed, plain)))
    )
    assert_allclose(np.corrcoef(shadow_db.reshape(13, -1))[0], np.exp(-np.arange(13) / distance_m), atol=0.04)
    assert shadow_db[-1].std() == pytest.approx(deviation_db, rel=0.04)


def test_only_the_backhauls_reports_are_late():
    prompt, late = (started("pedestrian", feedback="full", backhaul_delay_steps=n) for n in (0, 2))
    now, then = (trajectory(env, 6)[:, :-1].reshape(6, 21, 15) for env in (prompt, late))
    backhaul = [0, 1, 2, 3, 13, 14]
    assert (then[2:, :, backhaul] == now[:-2, :, backhaul]).all()
    assert (then[..., 4:13] == now[..., 4:13]).all()


def test_both_links_of_a_walking_ue_hand_over():
    envs = started_batch(6, "urban-mobile")
    before = envs.network().link_station
    for _ in range(30):
        envs.step(idle(envs))
    assert (envs.network().link_station != before).reshape(-1, 2).sum(axis=0).min() > 3


@pytest.mark.parametrize("preset", ["urban", "urban-mobile"])
def test_an_export_replays(preset):
    env = started(preset, seed=4)
    assert_allclose(trajectory(started(export_network(env, "net.toml")), 20), trajectory(env, 20), atol=1e-6)
