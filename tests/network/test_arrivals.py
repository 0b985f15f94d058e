"""The three kinds of traffic: their statistics, and that nothing but the seed changes them."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import follow, idle, started, started_batch

FIELDS = ("time_s", "ue", "size_mbit", "step")
# The gaps and the sizes all differ, so that any one arrival shows its place in the file.
REPLAYED_S = np.array([0, 0.013, 0.05, 0.121, 0.2])
REPLAYED_BYTES = np.array([1000, 2000, 3000, 4000, 5000])


def traffic_file(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    Path("traffic.csv").write_text("\n".join([header, *rows]) + "\n")
    return {"traffic_file": "traffic.csv"}


@pytest.fixture(params=["files", "frames", "replayed"])
def traffic(request):
    if request.param == "replayed":
        return traffic_file("time_s,bytes", REPLAYED_S, REPLAYED_BYTES)
    return {"traffic": request.param, "offered_mbps": 9}


def by_ue(envs, field):
    """One array for each UE of each network."""
    every = [envs.simulator.arrivals(net) for net in range(envs.num_envs)]
    return [getattr(each, field)[each.ue == ue] for each in every for ue in range(envs.scenario.n_ues)]


def assert_same(one, other):
    for field in FIELDS:
        assert_array_equal(getattr(one, field), getattr(other, field))


@pytest.mark.parametrize(
    ("offered_mbps", "file_kbytes", "step_ms"), [(3, 100, 10), (40, 10, 10), (2, 50, 700)]
)
def test_files_are_a_poisson_process(offered_mbps, file_kbytes, step_ms):
    file_mbit = file_kbytes * 8 / 1000
    steps = round(20 * file_mbit / offered_mbps * 1000 / step_ms)
    settings = {"offered_mbps": offered_mbps, "file_kbytes": file_kbytes, "step_ms": step_ms}
    envs = started_batch(50, traffic="files", n_ues=20, episode_steps=steps, **settings)
    assert_allclose(np.concatenate(by_ue(envs, "size_mbit")), file_mbit)
    times_s = by_ue(envs, "time_s")
    duration_s = steps * step_ms / 1000
    counts = np.array([len(each) for each in times_s])
    assert counts.mean() * file_mbit / duration_s == pytest.approx(offered_mbps, rel=0.025)
    assert counts.var() / counts.mean() == pytest.approx(1, abs=0.15)
    assert abs(np.corrcoef(counts[:-1], counts[1:])[0, 1]) < 0.1
    assert stats.kstest(np.concatenate(times_s) / duration_s, "uniform").pvalue > 1e-3
    first_gaps_s = np.concatenate([np.diff(each[:4], prepend=0) for each in times_s])
    assert stats.kstest(first_gaps_s * offered_mbps / file_mbit, "expon").pvalue > 1e-3


@pytest.mark.parametrize(("frame_hz", "step_ms"), [(60, 10), (25, 5), (90, 50)])
def test_frames_are_periodic_with_gaussian_sizes(frame_hz, step_ms):
    envs = started_batch(30, traffic="frames", offered_mbps=10, n_ues=20, frame_hz=frame_hz, step_ms=step_ms)
    times_s = by_ue(envs, "time_s")
    assert_allclose(np.concatenate([np.diff(each) for each in times_s]), 1 / frame_hz)
    assert stats.kstest([each[0] * frame_hz for each in times_s], "uniform").pvalue > 1e-3
    assert min(each[-1] for each in times_s) > 50 * step_ms / 1000 - 1 / frame_hz
    sizes = np.concatenate(by_ue(envs, "size_mbit")) * frame_hz / 10
    assert stats.kstest(sizes, "norm", (1, 0.105)).pvalue > 1e-3
    assert abs(np.corrcoef(sizes[:-1], sizes[1:])[0, 1]) < 0.06


def test_frame_sizes_are_cut_at_half_and_one_and_a_half():
    """Of four million Gaussian sizes, about eight would lie outside."""
    envs = started_batch(8, traffic="frames", offered_mbps=1, frame_hz=1000, n_ues=50, step_ms=200)
    sizes = 1000 * np.concatenate([envs.simulator.arrivals(net).size_mbit for net in range(8)])
    assert 0.5 - 1e-9 <= sizes.min() < 0.56
    assert 1.44 < sizes.max() <= 1.5 + 1e-9


def test_a_file_without_names_is_replayed_by_each_ue_from_its_own_start():
    envs = started_batch(
        20, n_ues=20, episode_steps=100, **traffic_file("time_s,bytes", REPLAYED_S + 7, REPLAYED_BYTES)
    )
    period_s = envs.scenario.dataset.traffic.duration_s
    starts_s = []
    for times_s, sizes_mbit in zip(by_ue(envs, "time_s"), by_ue(envs, "size_mbit"), strict=True):
        first_row = round(sizes_mbit[0] / 0.008) - 1
        rounds, rows = np.divmod(first_row + np.arange(len(times_s) + 1), 5)
        expected_s = REPLAYED_S[rows] + rounds * period_s - REPLAYED_S[first_row] + times_s[0]
        assert_allclose(sizes_mbit, REPLAYED_BYTES[rows[:-1]] * 8e-6)
        assert_allclose(times_s, expected_s[:-1], atol=1e-9)
        assert expected_s[-1] > 1
        starts_s.append((REPLAYED_S[first_row] - times_s[0]) % period_s)
    assert stats.kstest(np.array(starts_s) / period_s, "uniform").pvalue > 1e-3
    assert_allclose(envs.simulator.queues.offered_mbps, 20 * REPLAYED_BYTES.sum() * 8e-6 / period_s)


def test_a_file_with_names_is_played_once_from_its_first_time():
    columns = ([5, 5.02, 5.035, 5.1], ["ue_1", "ue_0", "ue_1", "ue_0"], [1000, 2000, 3000, 4000])
    envs = started_batch(2, n_ues=2, **traffic_file("time_s,ue,bytes", *columns))
    for net in range(2):
        arrivals = envs.simulator.arrivals(net)
        assert arrivals.ue.tolist() == [0, 0, 1, 1]
        assert arrivals.step.tolist() == [2, 10, 0, 4]
        assert_allclose(arrivals.time_s, [0.02, 0.1, 0, 0.035], atol=1e-12)
        assert_allclose(arrivals.size_mbit, [0.016, 0.032, 0.008, 0.024])


@pytest.mark.parametrize("step_ms", [10, 3.3, 250])
def test_the_queues_receive_what_is_listed(traffic, step_ms):
    env = started(n_ues=5, episode_steps=40, step_ms=step_ms, **traffic)
    arrivals = env.simulator.arrivals(0)
    assert_array_equal(np.lexsort([arrivals.time_s, arrivals.ue]), np.arange(len(arrivals.ue)))
    assert_array_equal(arrivals.step, np.ceil(arrivals.time_s * 1000 / step_ms))
    assert 0 < arrivals.step.max() <= 40
    for step in range(1, 41):
        *_, info = env.step(idle(env) - 1)
        assert_allclose(
            info["queue_mbit"], np.bincount(arrivals.ue, arrivals.size_mbit * (arrivals.step <= step), 5)
        )


def test_every_policy_meets_the_same_arrivals(traffic):
    env = started(n_ues=5, feedback="full", **traffic)
    expected = env.simulator.arrivals(0)
    for policy in ("bdt", "greedy", "random"):
        infos = follow(env, policy, 50)
        assert_same(env.simulator.arrivals(0), expected)
        delivered_mbit = sum(info["network_rate_mbps"] for info in infos) * 0.01
        waiting_mbit = infos[-1]["queue_mbit"].sum() + env.snapshot().backlog_mbit.sum()
        assert delivered_mbit + waiting_mbit == pytest.approx(expected.size_mbit.sum())


def test_a_network_meets_the_same_arrivals_in_any_batch(traffic):
    alone = started(seed=7, **traffic).simulator.arrivals(0)
    assert_same(started_batch(3, seed=5, **traffic).simulator.arrivals(2), alone)
    assert_same(started_batch(8, seed=0, threads=2, **traffic).simulator.arrivals(7), alone)


def test_seeds_and_episodes_differ(traffic):
    env = started(seed=0, **traffic)
    first_s = env.simulator.arrivals(0).time_s
    env.reset()
    for other in (env, started(seed=1, **traffic)):
        assert not np.isin(other.simulator.arrivals(0).time_s, first_s).any()


def test_traffic_has_a_random_stream_of_its_own(traffic):
    changes = {"doppler_hz": 5, "speed_m_per_s": 3, "outage_share": 0.2, "background_load": 0.3}
    env = started(**traffic, **changes)
    assert_same(env.simulator.arrivals(0), started(**traffic).simulator.arrivals(0))
    full_buffer = started(**changes)
    for each in (env, full_buffer):
        follow(each, "bdt", 5)
    for field in ("gain", "ue_m", "capacity_mbps", "link_channel"):
        assert_array_equal(getattr(env.network(), field), getattr(full_buffer.network(), field))


def test_an_env_that_is_stepped_past_its_end_gets_what_a_longer_episode_would(traffic):
    short = follow(started(episode_steps=5, **traffic), "bdt", 30)
    long = follow(started(episode_steps=30, **traffic), "bdt", 30)
    assert_array_equal([info["queue_mbit"] for info in short], [info["queue_mbit"] for info in long])
