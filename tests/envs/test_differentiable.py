import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from support import EVERYTHING_MOVES, SMALL_URBAN, random_tables, started_batch

from hetnet_agents import differentiable_env
from hetnet_env import InputError

CASES = [
    {"n_ues": 5, "backhaul_scale": (0.02, 0.2), "tau_mbps": (1, 9), "max_power_w": 0.2, "power_weight": 0.3},
    EVERYTHING_MOVES | {"feedback": "full", "backhaul_delay_steps": 1},
    random_tables(np.random.default_rng(0), 3, 2) | {"objective": "proportional_fair", "feedback": "full"},
    {"n_ues": 4, "n_links": 3, "n_macros": 2, "cancellation": "cooperative", "backhaul_scale": 0.05},
    {"n_ues": 6, "macro_backhaul_mbps": 20, "feedback": "path_loss"},
    {"n_ues": 5, "sinr_gap_db": 6, "max_sinr_db": 30},
    {"n_ues": 8, "sinr_gap_db": 6, "min_sinr_db": 0, "scheduler": "equal_share"},
    SMALL_URBAN | {"scenario": "urban-mobile"},
]


def exact(settings, count=2, **more):
    return differentiable_env(n_networks=count, split="benchmark", dtype=torch.float64, **settings, **more)


@pytest.mark.parametrize("settings", CASES)
def test_it_equals_the_env_step_after_step(settings):
    envs, copy, rng = (
        started_batch(2, seed=7, **settings),
        exact(settings, softness=0.1),
        np.random.default_rng(0),
    )
    assert_allclose(copy.reset(seed=7)[0].flatten(1), envs.reset(seed=7)[0], atol=1e-6)
    for _ in range(12):
        action = rng.uniform(-1, 1, (2, envs.codec.n_agents, envs.codec.n_links))
        observation, utility, _, _, info = envs.step(action.reshape(2, -1))
        found = copy.step(torch.tensor(envs.network().power_w[:, : action[0].size].reshape(action.shape)))
        assert_allclose(found[0].flatten(1), observation, atol=1e-6)
        assert_allclose(found[1], utility, atol=1e-11)
        for name, value in found[4].items():
            assert_allclose(value, info[name], atol=1e-9)


@pytest.mark.parametrize("settings", CASES)
def test_the_gradient_of_an_episode_equals_finite_differences(settings):
    """The powers answer the observations, so the gradient passes reports, delays and fixed-target UEs."""
    env, generator = exact(settings), torch.Generator().manual_seed(0)
    n_links, budget_w = env.codec.n_links, torch.tensor(env.codec.max_power_w[:, None])
    weights = torch.randn(env.codec.n_features, n_links, generator=generator, dtype=torch.float64)

    def episode(weights):
        (observation, _), total = env.reset(seed=3), 0
        for _ in range(5):
            power_w = budget_w * torch.sigmoid(observation @ weights) * 1.3 / n_links
            observation, utility, _, _, info = env.step(power_w)
            total = total + utility.sum() + 1e-3 * info["ue_rate_mbps"].square().mean()
        return total

    (slope,) = torch.autograd.grad(episode(weights.requires_grad_()), weights)
    with torch.no_grad():
        for _ in range(3):
            way = torch.randn(weights.shape, generator=generator, dtype=torch.float64)
            difference = (episode(weights + 1e-6 * way) - episode(weights - 1e-6 * way)) / 2e-6
            assert float((slope * way).sum()) == pytest.approx(float(difference), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
@pytest.mark.parametrize("settings", [{"backhaul_scale": 0.5}, {"macro_backhaul_mbps": 200}, SMALL_URBAN])
def test_each_powers_slope_equals_finite_differences_of_the_view(objective, settings):
    env = exact(settings | {"objective": objective}, 1)
    env.reset(seed=0)
    view = env.network()
    power_w = np.random.default_rng(0).uniform(0.05, 0.45, (1, view.n_agents, 2)) * view.max_power_w[0]
    given = torch.tensor(power_w, requires_grad=True)
    env.step(given)[1].backward()
    steps = 1e-7 * np.eye(power_w.size).reshape(-1, *power_w.shape)
    differences = [(view.score(power_w + s).utility - view.score(power_w - s).utility) / 2e-7 for s in steps]
    assert_allclose(given.grad.ravel(), np.ravel(differences), atol=1e-6)


def test_only_softness_gives_the_bits_a_gradient():
    for softness in (0, 0.1):
        env, power_w = exact(CASES[0], softness=softness), torch.full((2, 5, 2), 0.05, requires_grad=True)
        env.reset(seed=0)
        env.step(power_w)[0][..., :4].sum().backward()
        assert bool(power_w.grad.abs().sum() > 0) == bool(softness)


@pytest.mark.parametrize(
    ("power_w", "why"), [(torch.zeros(2, 5), "shape"), (torch.full((2, 5, 2), torch.nan), "NaN")]
)
def test_bad_powers_are_refused(power_w, why):
    env = exact(CASES[0])
    env.reset()
    with pytest.raises(InputError, match=why):
        env.step(power_w)


def test_the_bits_take_the_slope_of_a_logistic_curve():
    env, power_w = (
        exact({"scenario": "two-ue-limited"}, 1, softness=0.2),
        torch.full((1, 2, 2), 0.3, dtype=torch.float64),
    )
    env.reset(seed=0)
    view, station = env.network(), env.network().link_station[0, 3]
    env.step(power_w.requires_grad_())[0][0, 1, 3].backward()  # whether B's second station is overloaded

    def soft_bit(power_w):
        excess_mbps = -5 - view.score(power_w).differential_mbps[0, station]
        return 1 / (1 + np.exp(-excess_mbps / (0.2 * (view.capacity_mbps[0, station] + 10))))

    steps = 1e-6 * np.eye(4).reshape(4, 1, 2, 2)
    assert_allclose(
        power_w.grad.ravel(), [(soft_bit(0.3 + s) - soft_bit(0.3 - s)) / 2e-6 for s in steps], atol=1e-7
    )
