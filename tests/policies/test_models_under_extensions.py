"""A stock SB3 model that learnt under extensions scores as in its own loop, or is refused without them."""

import numpy as np
import pytest
import stable_baselines3 as sb3
from numpy.testing import assert_allclose
from sample_extensions import Battery, Hopping, extension
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize
from support import gym
from test_sb3_models import OFF_POLICY, SMALL, joint, own_loop, played, saved, scored, trained

from hetnet_agents import make_policy, sb3_env
from hetnet_env import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BOTH = [Battery(), Hopping()]


def rows(**settings):
    return sb3_env(split="benchmark", **SMALL, **settings)


def constant(name, value, high=1):
    def observe(network, measured):
        return {name: np.full(measured.rate_mbps.shape, value)}

    return extension(extra_features={name: (0, high)}, observe=observe)


@pytest.mark.parametrize(
    ("env", "algorithm", "options"),
    [
        (lambda: rows(extensions=BOTH, action="db"), sb3.A2C, {}),
        (lambda: rows(extensions=BOTH, action="discrete"), sb3.DQN, OFF_POLICY),
        (lambda: joint(extensions=BOTH), sb3.SAC, OFF_POLICY),
        (lambda: joint(extensions=BOTH, action="steps"), sb3.A2C, {}),
        (lambda: VecFrameStack(VecNormalize(rows(extensions=BOTH)), 2), sb3.A2C, {}),
    ],
)
def test_a_model_and_its_zip_need_no_adapter(env, algorithm, options):
    model = trained(env(), algorithm, **options)
    if normalizer := model.get_vec_normalize_env():
        normalizer.training = False
        normalizer.save("model_vecnormalize.pkl")
    for source in (model, saved(model)):
        assert_allclose(scored(source, extensions=BOTH), own_loop(model), atol=1e-4)


@pytest.mark.parametrize(
    "settings", [{"extensions": BOTH}, {"extensions": [Battery()], "traffic": "files", "offered_mbps": 20}]
)
def test_a_model_from_turns_scores_as_on_the_rows_of_all_ues(settings):
    turns = gym.make("DualConnHetNetTurns-v1", **SMALL, **settings)
    model = trained(turns)
    expected = own_loop(model, rows(action=turns.unwrapped.action, **settings))
    for source in (model, saved(model)):
        assert_allclose(played(source, joint(**settings)), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("given", "missing"),
    [([], "charge_j"), ([Battery()], "hop"), ([Hopping(), constant("other", 0)], "charge_j")],
)
def test_a_model_is_refused_without_what_it_read_or_picked(given, missing):
    model = trained(rows(extensions=BOTH))
    for source in (model, saved(model)):
        with pytest.raises(InputError, match=rf"under extensions .*'{missing}'.*extensions=\[\.\.\.\]"):
            scored(source, extensions=given)


def test_features_in_another_order_are_refused():
    pair = [constant("one", 0), constant("two", 1)]
    model = trained(VecNormalize(rows(extensions=pair)))
    with pytest.raises(InputError, match="order of training"):
        make_policy(model, VecNormalize(rows(extensions=pair[::-1])))


@pytest.mark.parametrize("own", [[], [constant("own", 3, high=4)]])
def test_a_model_does_not_see_or_pick_what_its_training_lacked(own):
    model = trained(rows(extensions=own))
    more = [constant("new", 1), *own, Hopping()]
    for source in (model, saved(model)):
        assert_allclose(scored(source, extensions=more), own_loop(model), atol=1e-4)


def test_a_zip_plays_under_other_bounds_of_its_feature():
    model = trained(rows(extensions=[constant("own", 3, high=4)]))
    smaller = [constant("own", 1, high=2)]
    assert_allclose(
        scored(saved(model), extensions=smaller), own_loop(model, rows(extensions=smaller)), atol=1e-4
    )


def test_a_model_that_learnt_on_other_bits_needs_them():
    silent = [extension(feedback=lambda network, _: np.zeros((len(network.gain), 3, 2, 2), bool))]
    model = trained(rows(extensions=silent))
    assert_allclose(scored(saved(model), extensions=silent), own_loop(model), atol=1e-4)
    with pytest.raises(InputError, match=r"bits of Mine\.feedback"):
        scored("model.zip")
