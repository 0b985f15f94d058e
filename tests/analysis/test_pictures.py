import gc
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gymnasium.wrappers import RecordVideo
from matplotlib.colors import to_rgb
from PIL import Image
from support import EVERYTHING_MOVES, ID, gym, idle, started, started_batch

from hetnet_agents import sb3_env
from hetnet_env import InputError, load_scenario, parallel_env
from hetnet_env.analysis.pictures.viewer import Viewer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def pixels(frame, color):
    return (frame == np.round(np.array(to_rgb(color)) * 255)).all(axis=2).sum()


def test_gauges_take_the_colour_of_their_state():
    free, overloaded = (started(backhaul_scale=x, render_mode="rgb_array").render() for x in (2, 0.01))
    assert free.shape == (560, 800, 3) and free.dtype == np.uint8
    assert pixels(free, "#009E73") > 5 * pixels(overloaded, "#009E73")
    assert pixels(overloaded, "#D55E00") > 5 * pixels(free, "#D55E00")


def test_fuller_queues_take_more_of_the_picture():
    env = started(traffic="files", n_ues=6)
    empty = replace(env.snapshot(), queue_mbit=np.zeros(6), backlog_mbit=0 * env.snapshot().buffer_mbit)
    viewer = Viewer(env.scenario)
    history = np.zeros((1, 3))
    blank = viewer.draw(empty, history)

    def changed_pixels(**queues):
        return (viewer.draw(replace(empty, **queues), history) != blank).any(axis=2).sum()

    assert 0 < 2 * changed_pixels(queue_mbit=np.full(6, 1.0)) < changed_pixels(queue_mbit=np.full(6, 50.0))
    assert (
        0
        < 2 * changed_pixels(backlog_mbit=empty.buffer_mbit / 5)
        < changed_pixels(backlog_mbit=empty.buffer_mbit)
    )


def test_the_backlogs_axis_grows_to_hold_its_curve():
    env = started(traffic="files", n_ues=6)
    history = np.array([[0, 0, 1.0], [0, 0, 900.0]])
    watched = Viewer(env.scenario)
    before = watched.draw(env.snapshot(), history[:1])
    after = watched.draw(env.snapshot(), history)
    assert (after != before).any()
    assert (after == Viewer(env.scenario).draw(env.snapshot(), history)).all()


def test_a_frame_does_not_depend_on_the_frames_before_it():
    watched = started(render_mode="rgb_array", n_ues=5)
    unwatched = started(render_mode="rgb_array", n_ues=5)
    first = watched.render()
    kept = first.copy()
    for env in (watched, unwatched):
        env.step(idle(env))
    assert (watched.render() == unwatched.render()).all()
    assert (first == kept).all() and (first != watched.render()).any()


def test_every_interface_draws_the_same_picture():
    settings = {"render_mode": "rgb_array", **EVERYTHING_MOVES}
    marl = parallel_env(**settings)
    rows = sb3_env(split="benchmark", **settings)
    marl.reset(seed=1)
    rows.seed(1)
    rows.reset()
    expected = started(seed=1, **settings).render()
    for frame in (marl.render(), rows.render(), started_batch(2, **settings).render()[1]):
        assert (frame == expected).all()


def test_human_mode_works_headless():
    env = started("two-ue", render_mode="human")
    env.step(idle(env))
    assert env.render() is None
    env.close()


def test_rendering_needs_a_mode():
    with pytest.raises(InputError, match="render_mode"):
        started().render()


def test_record_video():
    env = RecordVideo(gym.make(ID, render_mode="rgb_array", episode_steps=3), "videos")
    env.reset(seed=0)
    for _ in range(3):
        env.step(idle(env))
    env.close()
    assert next(Path("videos").glob("*.mp4")).stat().st_size > 5000


@pytest.mark.slow
def test_memory_stays_flat_from_episode_to_episode():
    env = started("two-ue", render_mode="rgb_array")

    def traced_after(episodes):
        for _ in range(episodes):
            env.reset()
            env.render()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    traced_after(2)
    tracemalloc.start()
    try:
        before = traced_after(1)
        after = traced_after(4)
    finally:
        tracemalloc.stop()
    assert after < 1.5 * before


def test_names_are_never_read_as_maths():
    ues = [{**dict(ue), "name": rf"$\nope{{{ue.name}$"} for ue in load_scenario("two-ue").ue]
    assert started("two-ue", ue=ues, fade=[], render_mode="rgb_array").render().std() > 0


def test_the_command_writes_policies_side_by_side(hetnet):
    warnings.filterwarnings("ignore", "a shipped agent plays outside")  # `learned` never met two UEs.
    arguments = ("render", "--scenario", "two-ue-limited", "--steps", 3, "--out", "a b/é.gif")
    hetnet(*arguments)
    with Image.open("a b/é.gif") as gif:
        assert (gif.n_frames, gif.width) == (4, 3 * 432)
    assert "never overwritten" in hetnet(*arguments, status=2).err


def test_the_command_draws_queues(hetnet):
    hetnet("render", "--set", "traffic=files", "--policy", "bdt", "--steps", 2, "--out", "queues.gif")
    with Image.open("queues.gif") as gif:
        assert gif.n_frames == 3


def test_an_env_with_queues_hands_its_backlog_to_the_picture(monkeypatch):
    env = started(traffic="files", offered_mbps=100, n_ues=4, render_mode="rgb_array")
    backlogs_mbit = [env.step(env.action_space.sample())[-1]["backlog_mbit"] for _ in range(5)]
    monkeypatch.setattr(Viewer, "draw", lambda self, snapshot, curves, episode: curves)
    assert max(backlogs_mbit) > 0
    assert env.render()[1:, 2].tolist() == backlogs_mbit
