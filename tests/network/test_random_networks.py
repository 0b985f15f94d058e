import numpy as np
import pytest
from dense_numpy import draw_network
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import pdist
from support import assert_channel_rules, idle, started, started_batch


def snapshots(count, **settings):
    envs = started_batch(count, **settings)
    return [envs.snapshot(network) for network in range(count)]


@pytest.mark.parametrize("plan", ["shared", "split", "orthogonal"])
@pytest.mark.parametrize(
    "sizes", [{}, {"n_ues": 1}, {"n_ues": 2, "n_relays": 0, "n_picos": 1}, {"n_ues": 40, "n_fixed_ues": 9}]
)
def test_channel_plans_keep_their_rules(plan, sizes):
    for snapshot in snapshots(100, channel_plan=plan, **sizes):
        assert_channel_rules(snapshot)
        to_macro, channel = snapshot.link_station == 0, snapshot.link_channel
        assert to_macro.nonzero()[0].tolist() == list(range(1, 2 * snapshot.n_agents, 2))
        if plan == "shared":
            assert channel.max() < max(len(snapshot.ue_m), 2)
        elif plan == "split":
            assert not set(channel[to_macro]) & set(channel[~to_macro])
            assert len(set(channel[~to_macro])) == np.bincount(snapshot.link_station)[1:].max()
        else:
            assert len(set(channel)) == len(channel)


def test_each_small_cell_has_a_rectangle_of_its_own():
    firsts = []
    for snapshot in snapshots(700):
        assert not snapshot.station_m[0].any()
        places = [tuple(place) for place in (snapshot.station_m[1:] + np.array([1500, 1600])) // [1500, 800]]
        (left,) = {(column, row) for column in range(2) for row in range(4)} - set(places)
        assert left[1] in (1, 2)
        firsts.append(places[0][0] * 4 + places[0][1])
    counts = np.unique(firsts, return_counts=True)[1]
    assert len(counts) == 7 and stats.chisquare(counts).pvalue > 0.001


def test_ues_are_uniform_over_their_discs_and_use_the_nearest_cell():
    offsets_m = []
    for snapshot in snapshots(200):
        offsets_m += list((snapshot.ue_m - snapshot.station_m[1 + np.arange(21) % 7]) @ [1, 1j])
        distance_m = np.linalg.norm(snapshot.ue_m[:, None] - snapshot.station_m[1:], axis=2)
        assert (snapshot.link_station[::2] == 1 + distance_m.argmin(axis=1)).all()
    assert stats.kstest(np.abs(offsets_m) ** 2 / 200**2, "uniform").pvalue > 0.001
    assert stats.kstest(np.angle(offsets_m), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001


def test_fades_are_exponential_and_bandwidths_even():
    state = started_batch(300).simulator.network_state
    assert stats.kstest(state.paths.fade[:, :60].ravel(), "expon").pvalue > 0.001
    assert np.abs(np.corrcoef(state.paths.fade[:, :8].T) - np.eye(8)).max() < 0.2
    assert set(state.channels.bandwidth_mhz.ravel()) == {1, 5}
    assert state.channels.bandwidth_mhz.mean() == pytest.approx(3, abs=0.1)


def test_rates_are_distributed_as_under_an_independent_generator():
    rng = np.random.default_rng(0)
    theirs = [draw_network(rng, 21).respond(np.full(42, 0.5)).network_mbps for _ in range(1500)]
    ours = started_batch(3000).reset(seed=0)[1]["network_rate_mbps"]
    assert stats.ks_2samp(ours, theirs).pvalue > 0.001


@pytest.mark.parametrize(("n_picos", "separation_m"), [(4, 400), (4, 1100), (26, 400)])
def test_a_separation_is_kept(n_picos, separation_m):
    drawn = snapshots(30, n_picos=n_picos, min_separation_m=separation_m)
    assert min(pdist(snapshot.station_m[1:]).min() for snapshot in drawn) >= separation_m * (1 - 1e-12)
    assert len({snapshot.station_m[1, 0] for snapshot in drawn}) > 20


def test_a_range_is_drawn_for_each_episode():
    scales = [snapshot.capacity_mbps[0] / 1000 for snapshot in snapshots(500, backhaul_scale=[0.1, 10])]
    assert stats.kstest(np.log10(scales), "uniform", (-1, 2)).pvalue > 0.001


def test_3gpp_path_loss_and_shadowing():
    def excess_db(**settings):
        envs = started_batch(300, path_loss="3gpp", feedback="path_loss", n_relays=0, n_picos=1, **settings)
        loss_db = envs.codec.read(envs.reset(seed=0)[0]).path_loss_db
        drawn = [envs.snapshot(network) for network in range(300)]
        km = np.array([np.linalg.norm(s.ue_m[:, None] - s.station_m[::-1], axis=2) for s in drawn]) / 1000
        assert (km[..., 0] < 0.01).any()
        return loss_db - ([140.7, 128.1] + [36.7, 37.6] * np.log10(np.maximum(km, [0.01, 0.035])))

    assert_allclose(excess_db(macro_shadowing_db=0, small_cell_shadowing_db=0), 0, atol=1e-4)
    for shadowing_db, deviation_db in zip(excess_db().reshape(-1, 2).T, (10, 8), strict=True):
        assert stats.kstest(shadowing_db / deviation_db, "norm").pvalue > 0.001


@pytest.mark.parametrize(
    "settings",
    [{"n_ues": 1}, {"n_relays": 0}, {"n_picos": 0}, {"n_relays": 0, "n_picos": 0}, {"cell_radius_m": 0}],
)
def test_degenerate_networks_give_finite_numbers(settings):
    env = started(**settings)
    observation, _, _, _, info = env.step(idle(env))
    assert observation in env.observation_space
    assert all(np.isfinite(value).all() for value in info.values())
    assert info["network_rate_mbps"] > 0
