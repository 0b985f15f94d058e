from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import dense_copy, random_tables, started

from hetnet_env import InputError, load_scenario

GOOD = np.full((2, 3, 2), 1e-12)


def test_gains_replace_path_loss_in_the_order_of_the_tables():
    rng = np.random.default_rng(0)
    tables, gains = random_tables(rng, 4, 2, fade=False), 10 ** rng.uniform(-13, -9, (6, 5, 6))
    dense = dense_copy(started(**tables))
    dense.gain = gains
    dense.__post_init__()
    order = [4, 0, 1, 5, 2, 3]  # fixed-target UEs among the agents
    np.savez_compressed("gains.npz", gains=np.asfortranarray(gains[order]))
    tables["ue"] = [tables["ue"][place] for place in order]
    del tables["fading"]
    snapshot = started(**tables, gains_file="gains.npz").snapshot()
    assert_allclose(snapshot.interference_w, dense.respond(snapshot.power_w).interference_w, rtol=1e-12)


def test_the_path_is_relative_to_the_file_and_a_gain_may_be_zero():
    Path("côte sud").mkdir()
    np.savez("côte sud/ray trace.npz", np.zeros((2, 3, 2), np.float32))
    Path("côte sud/site.toml").write_text('preset = "two-ue"\ngains_file = "ray trace.npz"')
    with pytest.warns(UserWarning, match="a gain of 0"):
        env = started("côte sud/site.toml")
    observation, reward, *_ = env.step(np.ones(4))
    assert observation in env.observation_space and reward == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"gains": GOOD.swapaxes(0, 1)}, r"shape \(3, 2, 2\).*\(2, 3, 2\).*gains_axes"),
        ({"gains": -GOOD}, "gains_unit"),
        ({"gains": GOOD.astype(object)}, "pickled objects are not read"),
        ({"one": GOOD, "two": GOOD}, "Name the array"),
    ],
)
def test_a_wrong_array_is_refused(arrays, words):
    np.savez("gains.npz", **arrays)
    with pytest.raises(InputError, match=f"gains.npz.*{words}"):
        load_scenario("two-ue", gains_file="gains.npz")


def test_a_missing_or_damaged_file_is_refused():
    with pytest.raises(InputError, match="no such file"):
        load_scenario("two-ue", gains_file="gains.npz")
    np.savez("gains.npz", GOOD)
    Path("gains.npz").write_bytes(Path("gains.npz").read_bytes()[:100])
    with pytest.raises(InputError, match="no readable"):
        load_scenario("two-ue", gains_file="gains.npz")


@pytest.mark.filterwarnings("error")
def test_equal_axes_that_look_swapped_are_named():
    drawn = started("two-ue").network().mean_gain[0, ..., None] * [1, 0.5]
    np.savez("gains.npz", drawn)
    load_scenario("two-ue", gains_file="gains.npz")
    np.savez("gains.npz", drawn.swapaxes(0, 2))
    with pytest.warns(UserWarning, match="ue and channel axes.*gains_axes"):
        load_scenario("two-ue", gains_file="gains.npz")
    env = started("two-ue", gains_file="gains.npz", gains_axes="channel,station,ue")
    assert_allclose(env.network().mean_gain[0], drawn.mean(axis=2))
