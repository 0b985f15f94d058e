"""An extension's episodes, against those of the setting that it restates or of a loop written by hand."""

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sample_extensions import Battery, Hopping, extension
from support import EVERYTHING_MOVES, SMALL_URBAN, TURNS, gym, idle, random_tables, started, started_batch

from hetnet_env import Extension, multi_agent_env

QUEUES = {"traffic": "files", "n_ues": 5, "offered_mbps": 20}
SCHEDULED = {"scheduler": "equal_share", "min_sinr_db": -3, "max_sinr_db": 25, "n_ues": 8}
CASES = [{"n_ues": 5}, {"n_ues": 5, "objective": "proportional_fair"}, EVERYTHING_MOVES, QUEUES, SCHEDULED]


def play(env, keys=("utility", "ue_rate_mbps", "ue_reward", "power_w"), steps=6):
    """Each step's observation and these keys of its info, under actions that are always the same."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(steps):
        observation, *_, info = env.step(rng.uniform(-1, 1, env.action_space.shape))
        rows.append(np.concatenate([observation.ravel(), *(np.ravel(info[key]) for key in keys)]))
    return np.array(rows)


class Restating(Extension):
    """Every method gives what the stock model would."""

    def change_network(self, network, choices):
        return {
            "link_station": network.link_station,
            "link_channel": network.link_channel,
            "capacity_mbps": network.capacity_mbps,
            "extra_loss_db": np.zeros(network.mean_gain.shape),
        }

    def limit_power(self, network, power_w):
        return power_w

    def access_rates(self, network, sinr, share):
        return super().access_rates(network, sinr, share)

    def utility(self, network, measured):
        return measured.utility

    def reward(self, network, measured):
        return measured.difference_reward

    def feedback(self, network, measured):
        return super().feedback(network, measured)


@pytest.mark.parametrize("case", [*CASES[:3], QUEUES | {"reward": "team"}, SCHEDULED | {"sinr_gap_db": 5}])
def test_restating_the_stock_model_changes_nothing(case):
    """The difference reward is then found by trials, where the stock model has short cuts."""
    assert_allclose(
        play(started_batch(2, **case, extensions=[Restating()])), play(started_batch(2, **case)), atol=1e-6
    )


@pytest.mark.parametrize("case", CASES[:3])
def test_a_utility_that_restates_the_price_of_power_gives_its_episodes_and_rewards(case):
    dearer = extension(
        utility=lambda network, measured: measured.utility - 0.3 * measured.power_w.sum(axis=2).mean(axis=1)
    )
    assert_allclose(
        play(started(**case, extensions=[dearer])), play(started(**case, power_weight=0.4)), atol=1e-9
    )


@pytest.mark.parametrize("case", [{"n_ues": 6}, QUEUES | {"reward": "team"}])
def test_a_rate_law_and_a_loss_that_restate_settings_give_their_rates(case):
    capped = extension(
        access_rates=lambda network, sinr, share: (
            0.6 * network.bandwidth_mhz * np.log2(1 + sinr.clip(max=100))
        )
    )
    keys = ("ue_rate_mbps", "network_rate_mbps")
    changed = started(**case, backhaul_scale=100, extensions=[capped])
    restated = started(**case, backhaul_scale=100, rate_efficiency=0.6, max_sinr_db=20)
    assert_allclose(play(changed, keys), play(restated, keys), atol=1e-6)

    # A loss on every path is as much more noise.
    lossy = extension(
        change_network=lambda network, choices: {"extra_loss_db": np.full(network.mean_gain.shape, 10)}
    )
    noisy = started(**case, noise_dbw_per_hz=started().noise_dbw_per_hz + 10)
    assert_allclose(play(started(**case, extensions=[lossy]), keys), play(noisy, keys), atol=1e-6)


def test_bits_that_restate_a_threshold_are_delayed_and_damaged_like_the_stock_ones():
    def feedback(network, measured):
        return np.stack([measured.differential_mbps < 0, measured.differential_mbps < -30], axis=-1)

    changed = play(started(**EVERYTHING_MOVES, extensions=[extension(feedback=feedback)]))
    assert_array_equal(changed, play(started(**EVERYTHING_MOVES, tau_mbps=30)))
    assert (changed != play(started(**EVERYTHING_MOVES))).any()


def test_a_changed_capacity_is_that_of_the_scale_but_for_the_ceiling():
    halved = extension(change_network=lambda network, choices: {"capacity_mbps": network.capacity_mbps / 8})
    keys = ("ue_rate_mbps", "network_rate_mbps")
    assert_allclose(play(started(extensions=[halved]), keys), play(started(backhaul_scale=1 / 8), keys))
    assert_array_equal(
        *(play(env, ["ceiling_mbps"])[:, -1] for env in (started(extensions=[halved]), started()))
    )


@settings(max_examples=24)
@given(
    seed=st.integers(0, 2**32),
    case=st.sampled_from(
        [
            {},
            {"objective": "proportional_fair"},
            {"doppler_hz": 10},
            {"fading": "jakes", "doppler_hz": 10},
            {"cancellation": "cooperative"},
            {"scheduler": "equal_share", "doppler_hz": 25},
            {"traffic": "files", "offered_mbps": 20},
        ]
    ),
    crowded=st.booleans(),
)
def test_moved_links_give_the_episode_of_a_network_that_is_written_out_with_them(seed, case, crowded):
    rng = np.random.default_rng(seed)
    tables = random_tables(rng, n_agents=5, n_fixed=1) | case | {"share_channels": True}
    station = rng.integers(5, size=11)
    # On two channels, the links form more pairs than any array was made for.
    channel = np.concatenate([rng.permutation(2 if crowded else 6)[:2] for _ in range(6)])[:11]
    moved = deepcopy(tables)
    for number, link in enumerate(link for ue in moved["ue"] for link in ue["links"]):
        link.update(station=f"s{station[number]}", channel=f"c{channel[number]}")
    mover = extension(
        change_network=lambda network, choices: {"link_station": [station], "link_channel": [channel]}
    )

    envs = [started(seed=seed, **tables, extensions=[mover]), started(seed=seed, **moved)]
    for _ in range(5):
        action = rng.uniform(-1, 1, 10)
        for env in envs:  # The fixed-target UE remembers step 0, which the extension does not change.
            env.simulator.state.ues.target_w[:] = 0.1
        (observation, *_, info), (written_observation, *_, written) = (env.step(action) for env in envs)
        assert_allclose(observation, written_observation, atol=1e-6)
        assert_allclose(info["ue_rate_mbps"], written["ue_rate_mbps"], atol=1e-9)
    assert_array_equal(envs[0].snapshot().link_station, station)


@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
def test_the_difference_reward_on_crowded_channels_is_what_each_silence_costs(objective):
    crowd = extension(change_network=lambda network, choices: {"link_channel": np.arange(12)[None] % 2})
    env = started(n_ues=6, objective=objective, extensions=[crowd])
    *_, info = env.step(np.full(12, 0.3))
    view = env.network()
    assert len(view.pair_gain) == 2 * 6 * 5
    for agent in range(6):
        silenced_w = info["power_w"] * (np.arange(6) != agent)[:, None]
        assert info["ue_reward"][agent] == pytest.approx(
            6 * (info["utility"] - view.score(silenced_w[None]).utility[0])
        )


@pytest.mark.parametrize("case", [EVERYTHING_MOVES, {**SMALL_URBAN, "scenario": "urban-mobile"}])
def test_the_course_ignores_an_extension_and_a_path_has_one_fade_whenever_it_is_taken(case):
    stock, hopping, always = (
        multi_agent_env(n_networks=2, **case, extensions=each) for each in ([], [Hopping()], [Hopping()])
    )
    for env in (stock, hopping, always):
        env.reset(seed=3)
    n_agents = stock.codec.n_agents
    power_w = np.full((2, n_agents, 2), 0.05)
    for hop in (1, 0, 2, 0, 1):
        stock.step(stock.codec.action(power_w).reshape(stock.action_space.shape))
        for env, option in ((hopping, hop), (always, 1)):
            choices = {"hop": np.full((2, n_agents), option)}
            env.step(env.codec.action(power_w, choices=choices).reshape(env.action_space.shape))
        assert_array_equal(hopping.network().ceiling_mbps, stock.network().ceiling_mbps)
        if hop < 2:
            twin = (stock, always)[hop].network()
            assert_array_equal(hopping.network().gain, twin.gain)
            assert_array_equal(hopping.network().pair_gain, twin.pair_gain)


@pytest.mark.parametrize("case", [{"n_ues": 5}, QUEUES, {"n_ues": 4, "n_fixed_ues": 2}])
def test_a_battery_equals_a_loop_round_the_stock_env(case):
    battery = Battery()
    env, stock = started(**case, extensions=[battery]), started(**case)
    rng, charge_j = np.random.default_rng(0), np.full(env.codec.n_agents, 0.05)
    for _ in range(25):
        wanted_w = rng.uniform(0.2, 0.5, (len(charge_j), 2))
        allowed_w = wanted_w * np.minimum(1, charge_j / (0.01 * wanted_w.sum(axis=1)))[:, None]
        observation, reward, *_, info = env.step(env.codec.action(wanted_w))
        _, stock_reward, *_, stock_info = stock.step(stock.codec.action(allowed_w))
        charge_j = np.clip(charge_j - 0.01 * stock_info["power_w"].sum(axis=1) + 0.002, 0, 0.05)
        assert reward == pytest.approx(stock_reward, abs=1e-5)
        assert_allclose(env.codec.read(observation).extra_features["charge_j"], charge_j, atol=1e-7)
        assert info["empty_share"] == (charge_j < 0.003).mean()
    assert charge_j.min() < 0.01 and vars(battery) == {}


def test_methods_are_called_in_the_documented_order_and_extensions_in_theirs():
    calls = []

    def recorder(method, returned):
        return lambda network, *arguments: calls.append(method) or returned(*arguments)

    returns = {
        "reset": lambda: None,
        "change_network": lambda choices: {},
        "limit_power": lambda power_w: power_w + 0.125,
        "access_rates": lambda sinr, share: share,
        "utility": lambda measured: measured.utility,
        "reward": lambda measured: measured.rate_mbps,
        "after_step": lambda measured: None,
        "feedback": lambda measured: np.ones((1, 3, 2, 2), bool),
        "observe": lambda measured: {},
        "metrics": lambda measured: {},
    }
    halving = extension(limit_power=lambda network, power_w: power_w / 2)
    recording = extension(**{method: recorder(method, returned) for method, returned in returns.items()})
    env = started(n_ues=3, reward="team", extensions=[recording, halving])
    assert calls == ["reset", "feedback", "observe"]
    _, reward, *_, info = env.step(idle(env))
    assert calls[3:] == list(returns)[1:]
    assert_allclose(info["power_w"], (0.25 + 0.125) / 2)
    assert reward == pytest.approx(info["ue_rate_mbps"].mean())


def test_a_view_or_measurement_that_is_kept_still_shows_its_own_step():
    kept = []
    env = started(**EVERYTHING_MOVES, extensions=[extension(after_step=lambda *shown: kept.append(shown))])
    *_, info = env.step(idle(env))
    gain = env.network().gain
    env.step(idle(env) + 0.5)
    assert_array_equal(kept[0][0].gain, gain)
    assert_array_equal(kept[0][1].rate_mbps[0], info["ue_rate_mbps"])
    assert [network.step for network, _ in kept] == [1, 2]


class Noisy(Extension):
    def __init__(self, name):
        self.name = name

    def metrics(self, network, measured):
        draws = self.random(network, "noise", 2000)
        assert_array_equal(draws, self.random(network, "noise", 2000))
        other = self.random(network, "other", 2000)
        return {
            self.name: draws[:, 0],
            f"{self.name}_mean": draws.mean(axis=1),
            f"{self.name}_product": (draws * other).mean(axis=1),
        }


def test_random_numbers_follow_the_seed_and_not_the_batch():
    def draws(envs):
        return [envs.step(idle(envs))[-1] for _ in range(2)]

    twins = [Noisy("one"), Noisy("two")]
    first, second = draws(started_batch(3, seed=5, n_ues=2, threads=2, extensions=twins))
    alone, _ = draws(started(seed=7, n_ues=2, extensions=twins))
    assert first["one"][2] == alone["one"]
    assert len({*first["one"], *second["one"], *first["two"]}) == 9
    assert_allclose(first["one_mean"], 1 / 2, atol=0.03)
    assert_allclose(first["one_product"], 1 / 4, atol=0.03)


def tax(network, measured):
    return measured.utility - measured.power_w.max(axis=(1, 2))


@pytest.mark.parametrize("each", [Battery(), Hopping(), extension(utility=tax)])
def test_a_rounds_turns_earn_together_what_they_changed_in_utility(each):
    env = gym.make(TURNS, n_ues=4, extensions=[each])
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(8):
        unmoved = deepcopy(env)
        actions = [env.action_space.sample() for _ in range(4)]
        *_, (_, _, _, _, info) = steps = [env.step(action) for action in actions]
        held = unmoved._actions[0] * (unmoved.simulator.steps > 0)
        held[:, :2] = 0  # No level changes, and the choices are the last round's.
        before = unmoved.simulator.step(held[None]).score("utility")[0]
        assert sum(step[1] for step in steps) == pytest.approx(5 * 4 * (info["utility"] - before), abs=1e-4)
    assert info.get("n_changes", 8) == 8  # The trials changed only their own copies.


def test_a_turn_earns_its_change_in_an_extensions_reward():
    def rewards(**case):
        env = gym.make(TURNS, n_ues=4, **case)
        env.reset(seed=0)
        env.action_space.seed(0)
        return [env.step(env.action_space.sample())[1] for _ in range(12)]

    dearer = extension(
        reward=lambda network, measured: measured.difference_reward - 0.3 * measured.power_w.sum(axis=2)
    )
    assert_allclose(rewards(extensions=[dearer]), rewards(power_weight=0.4), atol=1e-9)
