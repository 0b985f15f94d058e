"""The example in which stations spend their second bit on interference."""

import runpy

import numpy as np
import pytest
from support import ROOT, started

from hetnet_env import InputError

InterferenceBit = runpy.run_path(str(ROOT / "examples/extensions/interference_bit.py"))["InterferenceBit"]


@pytest.mark.parametrize(
    "settings", [{}, {"n_links": 3, "max_sinr_db": 20.0}, {"n_fixed_ues": 3, "activity": 0.7}]
)
def test_the_second_bit_says_whether_less_power_elsewhere_would_give_the_station_over_a_mbps(settings):
    env = started(extensions=[InterferenceBit()], action="db", backhaul_scale=0.3, **settings)
    observation, *_ = env.step(np.full(env.action_space.shape, 0.8, np.float32))
    view = env.unwrapped.network()
    load_mbps = view.score(view.power_w).load_mbps[0]
    harm_mbps = np.zeros(view.n_agents * view.n_links)
    for link in range(len(harm_mbps)):
        is_other = (view.link_ue == view.link_ue[0, link]) & (np.arange(view.link_ue.size) != link)
        station = view.link_station[0, link]
        relieved_mbps = view.score(view.power_w * np.exp(-1e-5 * is_other)).load_mbps[0]
        harm_mbps[link] = (relieved_mbps - load_mbps)[station] / 1e-5

    assert InterferenceBit().harm_mbps(view).ravel() == pytest.approx(harm_mbps, rel=1e-3, abs=1e-5)
    congested, is_harmful = env.unwrapped.codec.read(observation).bits.reshape(-1, 2).T
    assert is_harmful.any()
    assert np.array_equal(is_harmful, harm_mbps > 1)
    assert np.array_equal(congested, view.backhaul_state[0, view.link_station[0, : len(congested)]] > 0)


def test_a_scheduler_is_refused():
    with pytest.raises(InputError, match="no scheduler"):
        started(extensions=[InterferenceBit()], scheduler="equal_share")
