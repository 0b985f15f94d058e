"""The LTE program and the script that steps it. The tests marked `ns3` build and run the program."""

from types import SimpleNamespace

import lte_program
import numpy as np
import pytest
from both_simulators import FITTED, ONE_SITE, Stations, guard, in_ns3, spare_capacity_mbps
from fit_rate_law import cases_of
from stored_runs import StoredRuns
from support import ROOT, idle, python, started

from hetnet_env import InputError, load_scenario

NOISE_W = 10**-19.9 * 18e6  # in 100 resource blocks, at a noise figure of 5 dB
PEAK_MBPS = 75.376  # LTE's largest uplink block on 100 resource blocks, in each millisecond


def test_the_spare_capacity_is_the_envs():
    env = started(FITTED, **ONE_SITE, backhaul_scale=0.1, offered_mbps=1.0)
    states = set()
    for _ in range(30):
        env.step(idle(env))
        true = env.unwrapped.snapshot()
        spare_mbps = spare_capacity_mbps(true.capacity_mbps, true.load_mbps, true.donor)
        np.testing.assert_allclose(spare_mbps, true.differential_mbps, atol=1e-9)
        states |= set(true.backhaul_state[true.donor >= 0])
    assert {0, 2} <= states


def test_a_link_is_told_its_share_of_the_band_and_its_stations_bits():
    view = SimpleNamespace(
        scenario=SimpleNamespace(step_ms=10),
        n_agents=2,
        n_links=1,
        station_kind=["pico"],
        link_station=np.array([[0, 0]]),
        capacity_mbps=np.array([[20.0]]),
        donor=np.array([[-1]]),
        gain=np.array([[1e-10, 1e-11]]),
        bandwidth_mhz=np.array([[20.0, 20.0]]),
    )
    measured = SimpleNamespace(
        received_mbit=np.array([0.21]),
        backlog_mbit=np.array([0.02]),
        sent_subframes=np.array([10, 0]),
        sinr_sum=np.array([300.0, 0.0]),
        noise_and_interference_w=np.array([1e-12]),
    )
    stations = Stations(view, tau_mbps=2.0)
    first = {name: values.ravel().tolist() for name, values in stations.report(measured).items()}
    assert first["bandwidth_mhz"] == [20, 10]
    assert first["interference_w"] == pytest.approx([0.01, 0.05])
    assert first["sinr"] == [30, 0]
    assert first["backhaul_state"] == [1, 1]  # It is 1 Mbps short.
    assert stations.report(measured)["backhaul_state"].tolist() == [[2], [2]]  # The backlog adds 2 Mbps.


def test_the_guard_switches_off_a_weak_link_and_keeps_the_best_one_served():
    interference_w = np.array([[0.01, 0.1], [0.1, 0.01], [1.0, 2.0]])
    power_w = np.array([[0.1, 0.01], [0.001, 0.001], [0.1, 0.1]])
    np.testing.assert_allclose(guard(power_w, interference_w, 0.2), [[0.1, 0], [0, 0.0122], [0.2, 0]])


@pytest.mark.parametrize(
    ("change", "need"),
    [
        ({"fading": "rayleigh"}, "fading = 'none'"),
        ({"speed_m_per_s": 3.0}, "does not change"),
        ({"macro_bandwidth_mhz": 40.0}, "carriers of"),
        ({"step_ms": 2.5}, "whole milliseconds"),
    ],
)
def test_what_the_program_does_not_model_is_refused(change, need):
    with pytest.raises(InputError, match=need):
        in_ns3("bdt", load_scenario(FITTED, **ONE_SITE, **change), seed=0)


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_a_build_that_fails_says_what_to_install(compiler, monkeypatch, tmp_path):
    monkeypatch.setenv("CXX", compiler)
    monkeypatch.setattr(lte_program, "BUILD", tmp_path)
    with pytest.raises(InputError, match=r"apt-get install g\+\+ libns3-dev"):
        lte_program.build.__wrapped__()


def one_ue(powers_w, *, file_bytes=10**7, backhaul_mbps=1000, snr_db=30):
    """What each step measures of a UE with a link on each of two carriers. The SNR is that at 0.1 W."""
    gain = 10 ** (snr_db / 10) * NOISE_W / 0.1
    network = [
        [0, 10, 1, 2, 2, 1],
        *([carrier, 100, 5, backhaul_mbps, 1000, -1] for carrier in (0, 1)),
        *([0, station, gain, gain] for station in (0, 1)),
        [0, 0, file_bytes],
    ]
    with lte_program.running(network) as step:
        return [step(np.array(power_w)) for power_w in powers_w]


@pytest.mark.ns3
def test_two_strong_links_each_carry_ltes_peak_rate_at_the_power_that_was_set():
    last = one_ue([[0.1, 0.05]] * 4)[-1]
    assert last.received_mbit / 0.01 == pytest.approx([PEAK_MBPS, PEAK_MBPS], rel=0.005)
    assert last.energy_j / 0.01 == pytest.approx([0.1, 0.05])
    assert last.sinr_sum / last.sent_subframes == pytest.approx([1000, 500])


@pytest.mark.ns3
def test_a_file_leaves_at_the_backhauls_rate_and_not_over_a_link_that_is_off():
    steps = one_ue([[0.1, 0]] * 12, file_bytes=100_000, backhaul_mbps=8)
    assert sum(step.received_mbit for step in steps) == pytest.approx([0.8, 0])
    # A grant takes 11 ms and the first block 1 ms. The backhaul then needs 100 ms.
    assert np.concatenate([step.finished_s for step in steps]) == pytest.approx([0.112], abs=0.0005)


@pytest.mark.ns3
def test_a_sudden_change_of_power_loses_no_block():
    steps = one_ue([[0.1, 0], [0.001, 0]] * 6, file_bytes=200_000)
    assert sum(step.received_mbit.sum() for step in steps) == pytest.approx(1.6)
    for step in steps:
        is_sending = step.sent_subframes[0] > 0
        assert (step.received_mbit[0] > 0) == is_sending
    assert np.concatenate([step.finished_s for step in steps]) < 0.05


@pytest.mark.ns3
@pytest.mark.parametrize(("snr_db", "is_served"), [(-2.4, False), (-2.0, True)])
def test_ns3_serves_no_link_under_the_guards_threshold(snr_db, is_served):
    last = one_ue([[0.1, 0]] * 4, snr_db=snr_db)[-1]
    assert (last.received_mbit[0] > 0) == is_served


@pytest.mark.ns3
def test_a_stored_result_is_what_the_program_gives():
    case = cases_of("benchmark")[0]
    played = in_ns3("equal-split", case.scenario(), case.seeds[0])
    stored_ms = case.ns3_delays_ms(StoredRuns("fixed_powers"))[0]
    assert played.delay_ms.mean() == pytest.approx(stored_ms, rel=0.01)


@pytest.mark.ns3
def test_one_command_plays_the_agent_in_both_simulators():
    shown = python(ROOT / "benchmarks/ns3/play.py", "--networks", 1, "--set", "episode_steps=30").stdout
    assert "| ours | `delay-aware` |" in shown
    assert "| ns-3 | `delay-aware` |" in shown
