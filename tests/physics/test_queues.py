"""The step with queues, against a packet-by-packet simulation, queueing theory and a hand calculation."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from packet_simulation import PacketNetwork, Radio
from support import ROOT, SMALL_URBAN, follow, idle, started, started_batch

from hetnet_env.analysis.delays import DelayLog

BUSY = {
    "traffic": "files",
    "offered_mbps": 8,
    "file_kbytes": 30,
    "n_ues": 8,
    "backhaul_scale": 0.06,
    "buffer_ms": 30,
    "fading": "none",
    "episode_steps": 60,
}
SCHEDULED = {
    "scheduler": "equal_share",
    "channel_plan": "carriers",
    "macro_channels": 1,
    "small_cell_channels": 2,
}
MOVING = {
    "speed_m_per_s": 80.0,
    "step_ms": 400.0,
    "area_m": (1000, 1000),
    "file_kbytes": 1500,
    "buffer_ms": 900,
}
CASES = {
    "no-scheduler": BUSY,
    "full-donor": BUSY | SCHEDULED | {"macro_backhaul_mbps": 150, "relay_backhaul_mbps": 300},
    "light-load": BUSY | SCHEDULED | {"offered_mbps": 1, "backhaul_scale": 0.3, "delay_scale_ms": 40},
    "frames": BUSY
    | SCHEDULED
    | {"traffic": "frames", "file_kbytes": 100, "min_sinr_db": 5, "max_sinr_db": 20},
    "outages": BUSY
    | {"n_macros": 2, "outage_share": 0.2, "background_load": 0.3, "macro_backhaul_mbps": 300},
    "fixed-target": BUSY | SCHEDULED | {"n_fixed_ues": 3, "power_weight": 0.5},
    "handover": BUSY | SCHEDULED | MOVING | {"n_macros": 2, "macro_backhaul_mbps": 200},
    "one-link": BUSY | SCHEDULED | {"n_links": 1},
    "three-links": BUSY | {"n_links": 3, "n_macros": 2, "macro_backhaul_mbps": 200},
}


def buffers_mbit(env):
    scenario = env.scenario
    nominal_mbps = np.array(
        [getattr(scenario, f"{kind}_backhaul_mbps") for kind in env.snapshot().station_kinds]
    )
    return nominal_mbps * scenario.backhaul_scale * scenario.buffer_ms / 1000


def packet_network_of(env, **options):
    snapshot = env.snapshot()
    step_s = env.scenario.step_ms / 1000
    return PacketNetwork(
        env.simulator.arrivals(0), snapshot.link_ue, snapshot.donor, buffers_mbit(env), step_s, **options
    )


def step_packets(packets, env):
    """Give the packets the step that the env has just taken, at the rates of the dense scheduler."""
    snapshot = env.snapshot()
    rate_mbps = Radio.from_mean_gains(env.network()).schedule(snapshot.power_w).rate_mbps
    return packets.step(rate_mbps, snapshot.link_station, snapshot.capacity_mbps)


@pytest.mark.parametrize("name", CASES)
def test_each_step_equals_the_packet_simulation(name):
    env = started(seed=1, feedback="full", **CASES[name])
    scenario = env.scenario
    packets = packet_network_of(env)
    rng = np.random.default_rng(0)
    n_agents = scenario.n_ues
    offered_mbps = scenario.offered_mbps * (n_agents + scenario.n_fixed_ues)
    for _ in range(scenario.episode_steps):
        has_data = env.snapshot().queue_mbit > 0
        had_packets = packets.ue_mbit > 1e-6
        power_w = rng.uniform(0.01, 1, (n_agents, scenario.n_links)) / scenario.n_links
        observation, utility, _, _, info = env.step(env.codec.action(power_w))
        snapshot = env.snapshot()
        assert_array_equal(snapshot.power_w > 0, has_data[snapshot.link_ue])
        assert_allclose(info["power_w"], power_w * has_data[:n_agents, None], atol=1e-6)

        expected = step_packets(packets, env)
        queues = env.simulator.queues
        for field in ("accepted_mbit", "inflow_mbit", "outflow_mbit"):
            assert_allclose(getattr(queues, field)[0], getattr(expected, field), atol=1e-8, err_msg=field)
        assert_allclose(snapshot.queue_mbit, packets.ue_mbit, atol=1e-8)
        assert_allclose(snapshot.backlog_mbit, packets.station_mbit, atol=1e-8)
        assert_allclose(snapshot.differential_mbps, expected.differential_mbps, atol=1e-6)
        assert_allclose(info["queue_mbit"], packets.ue_mbit[:n_agents], atol=1e-8)
        assert_allclose(info["backlog_mbit"], expected.backlog_mbit, atol=1e-8)
        assert_allclose(info["network_rate_mbps"], expected.delivered_mbit / packets.step_s, atol=1e-6)
        cost = scenario.power_weight * info["power_w"].sum() / n_agents
        waiting_ms = 1000 * expected.backlog_mbit / offered_mbps
        assert_allclose(utility, -waiting_ms / scenario.delay_scale_ms - cost, atol=1e-7)

        seen = env.codec.read(observation)
        differential_mbps = expected.differential_mbps[snapshot.link_station[: power_w.size]]
        assert_allclose(seen.differential_mbps.ravel(), differential_mbps, rtol=1e-5, atol=1e-5)
        assert_array_equal(
            seen.backhaul_state.ravel(), 1 * (differential_mbps < 0) + (differential_mbps < -5)
        )
        assert_allclose(seen.queue_mbit, packets.ue_mbit[:n_agents], rtol=1e-5, atol=1e-6)
        assert_array_equal(seen.active, info["queue_mbit"] > 0)
        # Only a refusal may leave a remnant too small for the packets. Rounding must leave none.
        accepted_share = expected.accepted_mbit / np.maximum(expected.offer_mbit, 1e-300)
        was_refused = np.bincount(snapshot.link_ue, accepted_share < 1 - 1e-9) > 0
        assert not snapshot.queue_mbit[(packets.ue_mbit == 0) & had_packets & ~was_refused].any()
    assert_allclose(snapshot.buffer_mbit, buffers_mbit(env))
    assert packets.delivery_step


@pytest.mark.parametrize("name", CASES)
def test_files_delays_equal_the_packet_simulation(name):
    """Behind a full buffer a file's end dwindles, so its delay depends on how little counts as nothing."""
    env = started(seed=2, **CASES[name])
    to_the_bit = packet_network_of(env, negligible_mbit=1e-6)
    to_rounding = packet_network_of(env)
    log = DelayLog(env.simulator)
    rng = np.random.default_rng(1)
    for _ in range(env.scenario.episode_steps):
        env.step(rng.uniform(-1, 1, env.action_space.shape))
        log.record()
        step_packets(to_the_bit, env)
        step_packets(to_rounding, env)
    files = log.files(0)
    shortest_ms = delays_ms(to_the_bit)
    longest_ms = delays_ms(to_rounding)
    assert ((shortest_ms - 1e-6 <= files.delay_ms) & (files.delay_ms <= longest_ms + 1e-6)).all()
    assert (shortest_ms == longest_ms).mean() > 0.5
    finished = set(np.flatnonzero(files.is_finished))
    assert to_rounding.delivery_step.keys() <= finished <= to_the_bit.delivery_step.keys()
    assert len(finished) > 5


def delays_ms(packets):
    """An unfinished file counts with the time that it has waited."""
    files = range(len(packets.arrivals.ue))
    end_step = np.array([packets.delivery_step.get(file, packets.step_number) for file in files])
    return 1000 * (end_step * packets.step_s - packets.arrivals.time_s)


@pytest.mark.parametrize("name", ["no-scheduler", "full-donor", "outages", "handover"])
def test_those_cases_fill_the_buffers_of_relays_and_of_macrocells(name):
    env = started(seed=1, **CASES[name])
    was_full = np.zeros(len(buffers_mbit(env)), bool)
    for _ in range(env.scenario.episode_steps):
        env.step(idle(env))
        was_full |= np.isclose(env.snapshot().backlog_mbit, buffers_mbit(env))
    kinds = np.array(env.snapshot().station_kinds)[was_full]
    assert "relay" in kinds
    assert "macro" in kinds or name == "no-scheduler"


def relay_and_macrocell(arrivals, **settings):
    """One UE, whose links carry 40 Mbps to a relay and 20 Mbps to its donor under the action `FULL_POWER`."""
    Path("traffic.csv").write_text(
        "time_s,ue,bytes\n" + "".join(f"{time_s},u,{size}\n" for time_s, size in arrivals)
    )
    links = [{"station": "r", "channel": "wide"}, {"station": "m", "channel": "narrow"}]
    return started(
        traffic_file="traffic.csv",
        fading="none",
        path_loss_exponent=2,
        noise_dbw_per_hz=-120,
        max_power_w=2.25,
        channel=[{"name": "wide", "bandwidth_mhz": 10}, {"name": "narrow", "bandwidth_mhz": 5}],
        station=[
            {"name": "m", "kind": "macro", "position_m": [100, 0], "backhaul_mbps": 20},
            {"name": "r", "kind": "relay", "position_m": [0, 100], "backhaul_mbps": 30},
        ],
        ue=[{"name": "u", "position_m": [0, 0], "links": links}],
        **settings,
    )


FULL_POWER = [1, 1 / 3]


def test_two_steps_worked_by_hand():
    # The buffers hold 0.1 and 0.15 Mbit, and in a step the backhauls carry 0.2 and 0.3 Mbit.
    env = relay_and_macrocell([(0, 125_000), (0.4, 1000)], buffer_ms=5)
    assert_allclose(env.snapshot().queue_mbit, [1])

    # The links offer 0.4 and 0.2. The relay would forward 0.3, so the macrocell accepts 0.3 of 0.5.
    # The relay thus forwards 0.18, and accepts 0.33 of its 0.4.
    *_, info = env.step(FULL_POWER)
    assert_allclose(env.simulator.queues.accepted_mbit, [[0.33, 0.12]])
    assert_allclose(env.snapshot().backlog_mbit, [0.1, 0.15])
    assert_allclose(env.snapshot().differential_mbps, [20 - 50, 0 - 40])
    assert_allclose([info["queue_mbit"][0], info["backlog_mbit"], info["network_rate_mbps"]], [0.55, 0.8, 20])

    # The UE's 0.55 is offered as 2 to 1. Both buffers are full, so only the 0.2 that leaves can enter.
    *_, info = env.step(FULL_POWER)
    macro_offer_mbit = 0.55 / 3 + 0.3
    accepted_share = 0.2 / macro_offer_mbit
    assert_allclose(env.simulator.queues.accepted_mbit, [[0.3 * accepted_share, 0.55 / 3 * accepted_share]])
    assert_allclose(env.snapshot().differential_mbps, [10 - 100 * macro_offer_mbit, -15 - 55 * 2 / 3])
    assert_allclose([info["queue_mbit"][0], info["backlog_mbit"]], [0.35, 0.6])


def test_behind_a_full_buffer_the_end_of_a_file_dwindles_and_keeps_its_ue_active():
    """A full station takes only a share of every offer, however small. This is a limit of the model."""
    Path("traffic.csv").write_text("time_s,ue,bytes\n0,heavy,1e8\n0,light,1250\n0.4,light,1\n")
    env = started(
        traffic_file="traffic.csv",
        fading="none",
        buffer_ms=0,
        max_sinr_db=10 * np.log10(15),
        channel=[{"name": name, "bandwidth_mhz": 10} for name in ("heavy", "light")],
        station=[{"name": "m", "kind": "macro", "position_m": [30, 0], "backhaul_mbps": 20}],
        ue=[
            {"name": name, "position_m": [0, 0], "links": [{"station": "m", "channel": name}]}
            for name in ("heavy", "light")
        ],
    )
    infos = [env.step(idle(env))[-1] for _ in range(25)]
    # The heavy UE offers 40 Mbps to a backhaul of 20, so half of every offer is accepted.
    assert infos[-1]["queue_mbit"][1] == pytest.approx(infos[-2]["queue_mbit"][1] / 2)
    assert 0 < infos[-1]["queue_mbit"][1] < 1e-9
    assert infos[-1]["power_w"][1] == infos[-1]["power_w"][0]


def test_data_joins_at_the_first_step_boundary_at_or_after_its_time():
    """In floating point, 0.07 / 0.01 is a little over 7."""
    env = relay_and_macrocell([(0, 125), (0.001, 250), (0.01, 500), (0.0101, 1000), (0.07, 2000), (0.4, 1)])
    queue_bytes = [env.snapshot().queue_mbit[0] * 125_000]
    for _ in range(8):
        queue_bytes.append(env.step(FULL_POWER)[-1]["queue_mbit"][0] * 125_000)
    assert_allclose(queue_bytes, [125, 750, 1000, 0, 0, 0, 0, 2000, 0])


def test_rounding_leaves_nothing_in_a_queue_that_is_emptied():
    """The links carry 0.6 Mbit in a step, so the file of 1.8 Mbit takes exactly three."""
    env = relay_and_macrocell([(0, 225_000), (0.4, 1)], backhaul_scale=10, max_sinr_db=10 * np.log10(15))
    queue_mbit = [env.step(FULL_POWER)[-1]["queue_mbit"][0] for _ in range(3)]
    assert_allclose(queue_mbit, [1.2, 0.6, 0], atol=0)


def test_a_ue_with_an_empty_queue_is_silent_and_keeps_its_power_setting():
    env = relay_and_macrocell([(0, 125), (0.025, 125), (0.4, 1)])
    env.step(FULL_POWER)
    observation, utility, _, _, info = env.step([-0.5, 0])
    assert utility == 0 and not info["power_w"].any()
    assert_allclose(env.codec.read(observation).power_w, [[1.5, 0.75]], rtol=1e-6)


def test_the_mean_queue_is_that_of_slotted_m_d_1():
    # The link carries 4 bit/s/Hz on 20 MHz, which is one file of 0.8 Mbit in a step.
    link = {"station": "m", "channel": "c"}
    envs = started_batch(
        512,
        traffic="files",
        offered_mbps=64,
        episode_steps=1200,
        fading="none",
        max_sinr_db=10 * np.log10(15),
        channel=[{"name": "c", "bandwidth_mhz": 20}],
        station=[{"name": "m", "kind": "macro", "position_m": [30, 0], "backhaul_mbps": 1e4}],
        ue=[{"name": "u", "position_m": [0, 0], "links": [link]}],
    )
    infos = [envs.step(idle(envs))[-1] for _ in range(1200)][200:]
    assert np.mean([info["queue_mbit"] for info in infos]) / 0.8 == pytest.approx(2.4, abs=0.08)
    assert np.mean([info["backlog_mbit"] for info in infos]) / 0.8 == pytest.approx(1.6, abs=0.08)
    assert np.mean([info["queue_mbit"] < 1e-6 for info in infos]) == pytest.approx(0.2, abs=0.006)


TRACE = {"ues_file": str(ROOT / "tests/datasets/samples/trace-metres.xml"), "step_ms": 200.0}
PARTS = [
    [{"n_links": n_links} for n_links in (2, 1, 3, 4)],
    [{"n_macros": n_macros} for n_macros in (1, 2, 3)],
    [{"traffic": "files", "file_kbytes": size} for size in (2, 100)]
    + [{"traffic": "frames", "frame_hz": 45}],
    [{"offered_mbps": rate} for rate in (0.5, 10, 300)],
    [{"backhaul_scale": scale} for scale in (0.02, 0, 1, (0.01, 0.3))],
    [{"buffer_ms": length} for length in (100, 1, 20)],
    [{}, {"scheduler": "equal_share"}, SCHEDULED | {"small_cell_channels": 4, "min_sinr_db": 0}],
    [{}, {"n_fixed_ues": 2}],
    [{}, {"speed_m_per_s": 80.0, "step_ms": 400.0, "doppler_hz": 0.3, "area_m": (1000, 1000)}, TRACE],
    [{}, {"outage_share": 0.3, "background_load": 0.4}],
    [{}, {"feedback_delay_steps": 2, "backhaul_delay_steps": 1, "bit_error_rate": 0.1}],
    [{"reward": reward} for reward in ("backlog", "team", "own")],
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@hypothesis_settings(max_examples=60)
@given(parts=st.tuples(*map(st.sampled_from, PARTS)), seed=st.integers(0, 999))
def test_data_is_conserved_and_no_buffer_overflows(parts, seed):
    settings = {"n_ues": 6, "action": "db", "episode_steps": 20}
    for part in parts:
        settings |= part
    if "ues_file" in settings:
        settings["n_ues"] = 3 - settings.get("n_fixed_ues", 0)  # The trace has three UEs.
    envs = started_batch(2, seed=seed, **settings)
    net = 1
    arrivals = envs.simulator.arrivals(net)
    step_s = envs.scenario.step_ms / 1000
    rng = np.random.default_rng(seed)
    before = envs.snapshot(net)
    is_relay = before.donor >= 0
    delivered_mbit = 0.0
    for step in range(1, 21):
        observation, reward, _, _, info = envs.step(rng.uniform(-1.2, 1, envs.action_space.shape))
        after = envs.snapshot(net)
        queues = envs.simulator.queues
        accepted_mbit = queues.accepted_mbit[net]
        outflow_mbit = queues.outflow_mbit[net]
        joins = arrivals.step == step
        joined_mbit = np.bincount(arrivals.ue[joins], arrivals.size_mbit[joins], len(after.queue_mbit))
        sent_mbit = np.bincount(after.link_ue, accepted_mbit)
        inflow_mbit = np.bincount(after.link_station, accepted_mbit, len(is_relay))
        np.add.at(inflow_mbit, after.donor[is_relay], outflow_mbit[is_relay])
        assert_allclose(after.queue_mbit, before.queue_mbit - sent_mbit + joined_mbit, atol=1e-9)
        assert_allclose(after.backlog_mbit, before.backlog_mbit + inflow_mbit - outflow_mbit, atol=1e-9)

        delivered_mbit += info["network_rate_mbps"][net] * step_s
        arrived_mbit = arrivals.size_mbit[arrivals.step < step].sum()
        assert_allclose(delivered_mbit + info["backlog_mbit"][net], arrived_mbit, atol=1e-9)

        assert min(after.queue_mbit.min(), after.backlog_mbit.min(), accepted_mbit.min()) >= 0
        assert (after.backlog_mbit <= after.buffer_mbit + 1e-9).all()
        assert (outflow_mbit <= after.capacity_mbps * step_s + 1e-9).all()
        assert (accepted_mbit <= after.access_rate_mbps * step_s + 1e-9).all()
        assert not after.power_w[before.queue_mbit[after.link_ue] == 0].any()
        assert observation in envs.observation_space
        assert np.isfinite(reward).all() and np.isfinite(info["ue_reward"]).all()
        before = after


def test_late_and_lossy_reports_change_what_is_seen_and_not_the_queues():
    """A UE knows its own queue at once."""
    prompt = started(seed=1, **CASES["full-donor"])
    late = started(seed=1, feedback_delay_steps=2, backhaul_delay_steps=1, **CASES["full-donor"])
    lossy = started(seed=1, bit_error_rate=0.2, **CASES["full-donor"])
    history = []
    n_errors = 0
    for step in range(20):
        now, delayed, garbled = (env.codec.read(env.step(idle(env))[0]) for env in (prompt, late, lossy))
        history.append(now)
        for other in (delayed, garbled):
            assert_array_equal(other.queue_mbit, now.queue_mbit)
            assert_array_equal(other.active, now.active)
        n_errors += (garbled.backhaul_state != now.backhaul_state).sum()
        if step >= 3:
            assert_array_equal(delayed.backhaul_state, history[-4].backhaul_state)
            assert_array_equal(delayed.interference_w, history[-3].interference_w)
            assert_array_equal(delayed.bandwidth_mhz, history[-3].bandwidth_mhz)
    assert n_errors > 50


def test_starving_the_ues_never_pays():
    envs = started_batch(4, **SMALL_URBAN | {"scenario": "urban-traffic", "small_cell_channels": 1})
    silent = np.mean([envs.step(idle(envs) - 1)[1] for _ in range(100)], axis=0)
    sending = np.mean([info["utility"] for info in follow(envs, "bdt", 100)], axis=0)
    assert (silent < sending).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "offered_mbps", "waiting_ms"),
    [
        ("waterfilling", 2, 30.9),
        ("waterfilling", 3, 51.5),
        ("waterfilling", 4, 92.9),
        ("bdt", 2, 29.1),
        ("bdt", 3, 46.2),
        ("bdt", 4, 79.6),
    ],
)
def test_waiting_times_are_those_of_an_independent_prototype(policy, offered_mbps, waiting_ms):
    """The prototype played 12 networks, so its figures are good to about 15 %."""
    envs = started_batch(48, "urban-traffic", offered_mbps=offered_mbps)
    backlog_mbit = np.mean([info["backlog_mbit"] for info in follow(envs, policy, 200)])
    assert 1000 * backlog_mbit / (offered_mbps * envs.scenario.n_ues) == pytest.approx(waiting_ms, rel=0.15)
