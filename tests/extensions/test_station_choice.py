"""`StationChoice`: its options, its channels, what it shows, and what a switch costs."""

from collections import Counter

import numpy as np
import pytest
from support import EVERYTHING_MOVES, SMALL_URBAN

from hetnet_env import InputError, StationChoice, multi_agent_env

SMALL_TRAFFIC = SMALL_URBAN | {"scenario": "urban-traffic", "small_cell_channels": 1}
MOVING = {"path_loss": "3gpp", "n_ues": 12, "speed_m_per_s": 40.0, "step_ms": 1500.0}
CASES = {
    "shared": MOVING | {"n_fixed_ues": 3},
    "split": MOVING | {"channel_plan": "split"},
    "orthogonal": MOVING | {"channel_plan": "orthogonal"},
    "carriers": SMALL_URBAN | {"speed_m_per_s": 30.0, "step_ms": 1000.0},
    "three links": MOVING | {"n_links": 3},
    "one link": MOVING | {"n_links": 1},
    "one link, carriers": SMALL_URBAN | {"n_links": 1},
    "queues": SMALL_TRAFFIC,
    "everything moves": EVERYTHING_MOVES,
}
each_case = pytest.mark.parametrize("settings", CASES.values(), ids=CASES)


class Played:
    """A batch whose UEs send at one level on every link, beside the same batch without the extension."""

    def __init__(self, extension=None, n_networks=2, seed=0, **settings):
        settings |= {"action": "db", "reward": "team"}
        self.env = multi_agent_env(
            n_networks=n_networks, extensions=[extension or StationChoice()], **settings
        )
        self.stock = multi_agent_env(n_networks=n_networks, **settings)
        self.observations, _ = self.env.reset(seed=seed)
        self.stock.reset(seed=seed)
        self.n_options = self.env.scenario.extensions.choices["station"]
        self.by_agent = self.observations.shape[:2]

    def step(self, picked=0):
        powers = np.full(self.stock.action_space.shape, 0.7)
        scores = np.broadcast_to(picked, self.by_agent)[..., None] == np.arange(self.n_options)
        self.observations, *_, self.info = self.env.step(np.concatenate([powers, scores], axis=2))
        self.stock_observations, *_, self.stock_info = self.stock.step(powers)

    def random_steps(self, count):
        rng = np.random.default_rng(0)
        for _ in range(count):
            picked = rng.integers(self.n_options, size=self.by_agent)
            self.step(picked)
            yield picked

    @property
    def seen(self):
        return self.env.codec.read(self.observations)

    @property
    def candidate_bits(self):
        features = self.seen.extra_features
        return np.stack([features["candidate_congested"], features["candidate_overloaded"]], axis=-1) > 0.5


def stations_of(view):
    return view.link_station[:, : view.n_agents * view.n_links].reshape(-1, view.n_agents, view.n_links)


def options_by_hand(view, net, agent, count=4):
    own = stations_of(view)[net, agent].tolist()
    others = [
        station
        for station in np.argsort(-view.mean_gain[net, agent], kind="stable")
        if station not in own and (view.n_links == 1 or view.station_kind[station] != "macro")
    ]
    return [own[0], *others, *own[:1] * count][:count]


@each_case
def test_option_0_is_the_stock_model_and_its_handovers_are_free(settings):
    played = Played(StationChoice(interruption_ms=5000), **settings)
    first_stations = played.stock.network().link_station
    for _ in range(8):
        played.step()
        n_stock_columns = played.stock_observations.shape[2]
        assert np.array_equal(played.observations[..., :n_stock_columns], played.stock_observations)
        assert np.array_equal(played.info["utility"], played.stock_info["utility"])
        assert not played.info["station_switches"].any()
    assert (played.stock.network().link_station != first_stations).any() == ("speed_m_per_s" in settings)


@each_case
def test_a_link_goes_to_the_station_that_was_shown_on_a_channel_that_the_plan_allows(settings):
    played = Played(**settings)
    scenario = played.env.scenario
    before = played.stock.network()
    n_moved = 0
    for picked in played.random_steps(8):
        view, stock = played.env.network(), played.stock.network()
        n_refused = np.zeros(2)
        for net, agent in np.ndindex(played.by_agent):
            stock_stations = stations_of(stock)[net, agent].tolist()
            shown = options_by_hand(before, net, agent)[picked[net, agent]]
            is_stock = shown == stations_of(before)[net, agent, 0] or shown in stock_stations
            station, *others = stations_of(view)[net, agent]
            assert others == stock_stations[1:]
            assert station == stock_stations[0] or (station == shown and not is_stock)
            n_refused[net] += station != shown and not is_stock
        assert played.info["station_refusals"].tolist() == n_refused.tolist()
        before = stock

        stays = view.link_station == stock.link_station
        n_moved += (~stays).sum()
        assert stays[:, view.n_agents * view.n_links :].all()
        assert np.array_equal(view.link_channel[stays], stock.link_channel[stays])
        is_macro = view.station_kind[view.link_station] == "macro"
        if scenario.channel_plan == "carriers":
            assert np.array_equal(is_macro, view.link_channel < scenario.macro_channels)
            assert not n_refused.any()
            continue
        for stations, channels in zip(view.link_station, view.link_channel, strict=True):
            assert max(Counter(zip(stations, channels, strict=True)).values()) == 1
        if scenario.channel_plan == "split":
            assert np.array_equal(is_macro, view.link_channel < view.n_agents)
        if scenario.channel_plan == "orthogonal":
            assert np.array_equal(view.link_channel, stock.link_channel)
    assert n_moved > 10


def test_a_newcomer_takes_an_emptiest_channel_and_keeps_it():
    played = Played(**SMALL_URBAN)
    played.step(np.arange(24) == 5)
    view = played.env.network()
    for stations, channels in zip(view.link_station, view.link_channel, strict=True):
        users = np.bincount(channels[stations == stations[10]], minlength=channels.max() + 1)[-3:]
        assert users.max() - users.min() <= 1
    played.step(1)
    assert np.array_equal(played.env.network().link_channel[:, 10], view.link_channel[:, 10])


def test_a_network_plays_alike_in_any_batch():
    settings = EVERYTHING_MOVES | {"channel_plan": "split"}
    batch, alone = Played(n_networks=3, **settings), Played(n_networks=1, seed=2, **settings)
    for picked in batch.random_steps(6):
        alone.step(picked[2])
        assert np.array_equal(alone.observations[0], batch.observations[2])


def test_the_features_describe_the_candidates():
    played = Played(**MOVING, backhaul_scale=0.1, background_load=0.5)
    for _ in played.random_steps(3):
        view, stock, features = played.env.network(), played.stock.network(), played.seen.extra_features
        for net, agent in np.ndindex(played.by_agent):
            options = options_by_hand(stock, net, agent)
            gain_db = 20 * features["candidate_gain"][net, agent] - 100
            assert gain_db == pytest.approx(10 * np.log10(view.mean_gain[net, agent, options]), abs=1e-4)
            capacity_mbps = 10 ** features["candidate_capacity"][net, agent] - 1
            nominal_mbps = [{"pico": 20, "relay": 10}[kind] for kind in view.station_kind[options]]
            assert capacity_mbps == pytest.approx(nominal_mbps, rel=1e-5)
            assert played.candidate_bits[net, agent].sum(axis=1).tolist() == [
                *view.backhaul_state[net, options]
            ]
            in_use = [station == stations_of(view)[net, agent, 0] for station in options]
            assert features["candidate_in_use"][net, agent].tolist() == in_use


@pytest.mark.parametrize(
    "settings",
    [
        {"feedback_delay_steps": 1, "tau_mbps": 20.0},
        {"feedback_delay_steps": 1, "backhaul_delay_steps": 2},
        {"feedback": "one_bit"},
        {"feedback": "none"},
    ],
)
def test_the_stock_stations_bits_are_those_that_its_link_hears(settings):
    played = Played(background_load=0.5, mean_background_steps=1.0, **settings)
    heard = []
    for _ in range(8):
        heard.append(played.seen.bits[:, :, 0])
        assert np.array_equal(played.candidate_bits[:, :, 0], heard[-1])
        played.step()
    assert np.array_equal(heard[0], heard[-1]) == (settings == {"feedback": "none"})


def test_the_candidates_bits_are_as_often_wrong_as_a_links():
    played = Played(n_networks=20, backhaul_scale=1000.0, bit_error_rate=0.2)
    played.step()
    assert played.candidate_bits[:, :, 1:].mean() == pytest.approx(0.2, abs=0.03)
    assert not played.candidate_bits[
        :, :, 0
    ].any()  # The link hears these, and a second copy would tell more.


@pytest.mark.parametrize(("interruption_ms", "silent_steps"), [(0, 0), (1, 1), (20, 2), (25, 3)])
def test_a_switch_silences_only_its_link_for_the_time_that_is_set(interruption_ms, silent_steps):
    played = Played(StationChoice(interruption_ms=interruption_ms), channel_plan="orthogonal", n_ues=4)
    for picked in ([0, 2, 0, 0], 0):
        for step in range(4):
            played.step(picked)
            expected_w = played.stock.network().power_w.copy()
            expected_w[:, 2] *= step >= silent_steps
            assert np.array_equal(played.env.network().power_w, expected_w)
            assert played.info["station_switches"].tolist() == [step == 0] * 2


@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
def test_the_weakest_stations_lower_the_utility_and_leave_the_ceiling(objective):
    played = Played(StationChoice(7), n_networks=8, channel_plan="orthogonal", objective=objective)
    played.step(6)
    assert np.array_equal(played.info["ceiling_mbps"], played.stock_info["ceiling_mbps"])
    assert (played.info["utility"] < played.stock_info["utility"]).all()


def test_options_past_the_last_small_cell_repeat_option_0():
    played = Played(n_picos=2, n_relays=0, n_ues=4)
    played.step(3)
    features = played.seen.extra_features
    assert np.array_equal(played.info["utility"], played.stock_info["utility"])
    assert (features["candidate_gain"][..., 2:] == features["candidate_gain"][..., :1]).all()
    assert (features["candidate_in_use"] == [1, 0, 0, 0]).all()


def test_a_written_out_network_moves_the_small_cells_link_wherever_it_stands():
    played = Played(scenario="two-ue", n_networks=1, share_channels=True)
    played.step(1)
    assert played.env.network().link_station.tolist() == [[2, 0, 0, 1]]


def test_a_network_without_small_cells_is_refused():
    with pytest.raises(InputError, match=r"StationChoice.*Add small cells"):
        Played(n_picos=0, n_relays=0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("candidates", 0),
        ("candidates", 2.5),
        *(("interruption_ms", each) for each in (-1, np.nan, np.inf, "5")),
    ],
)
def test_a_bad_argument_is_refused(name, value):
    with pytest.raises(InputError, match=name):
        StationChoice(**{name: value})
