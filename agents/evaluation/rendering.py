"""Plays policies on one network, to show them side by side as a replay page or as a GIF."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Unpack

from hetnet_env import InputError, Scenario, ScenarioSource, Settings, load_scenario
from hetnet_env.internal import own_name

from ..policies.binding import frames
from ..policies.neural.training_range import warn_if_outside_training
from ..policies.policy import Policy, check_fits
from ..policies.registry import BuiltInName, built_in_name, resolve
from ..reports.episode import Episode
from ..reports.labels import scenario_title
from ..reports.replay import Replay
from ..reports.replay.tables import check_page_size
from ..support.extras import require
from ..support.progress import progress_bar
from .benchmark import Policies
from .policy_sets import name_policies

DEFAULT_FPS = 5.0
_DEFAULT_POLICIES = ("greedy", "bdt", "learned")
_DEFAULT_POLICIES_UNDER_QUEUES = ("bdt", "delay-aware")


def replay(
    scenario: ScenarioSource = "paper",
    policies: Policies | None = None,
    *,
    seed: int = 0,
    fps: float = DEFAULT_FPS,
    progress: bool = True,
    **settings: Unpack[Settings],
) -> Replay:
    """Play policies on one network, and make a page that replays them side by side.

    It needs the `replay` extra.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        policies: A list of whatever `make_policy` takes, or a dict that names them. The default is `greedy`,
            `bdt` and `learned`, or under queues `bdt` and `delay-aware`.
        seed: The network's seed, as `env.reset` and `benchmark` take it.
        fps: The steps that the page plays in a second, from 0.1 to 50. Its reader can change that.
        progress: Whether to show a progress bar on standard error.
        **settings: Changes to the scenario, such as `episode_steps=100`.

    Returns:
        The page. A notebook shows it inline, and its `save` writes it to a file.

    Raises:
        InputError: If Bokeh is not installed, an argument is wrong, a chosen policy cannot play the
            scenario, or the page would be too large for a browser.

    Example:
        >>> from hetnet_agents import replay
        >>> page = replay("paper", ["bdt", "waterfilling"], episode_steps=20, progress=False)
        >>> page.save("replay.html").name
        'replay.html'
    """
    check_fps(fps, "fps")
    loaded = load_scenario(scenario, **settings)
    title = replay_title(scenario, loaded, settings)
    return Replay(replay_page(loaded, policies, seed, fps, title, progress))


def replay_page(
    scenario: Scenario, policies: Policies | None, seed: int, fps: float, title: str, progress: bool = True
) -> str:
    """Return the HTML of a replay."""
    require("replay", "bokeh", "jinja2")
    from ..reports.replay.page import page_html

    # The size is checked first, since a rule is tuned on whole episodes when it is loaded.
    check_page_size(scenario, len(_name_sources(policies, scenario)))
    chosen = _load_policies(policies, scenario)
    return page_html(_play_all(chosen, scenario, seed, progress), scenario, title, seed, fps)


def replay_gif(scenario: Scenario, policies: Policies | None, seed: int, fps: float) -> bytes:
    from ..reports.animation import check_gif_size, gif_bytes  # Pillow is slow to import.

    chosen = _load_policies(policies, scenario)
    check_gif_size(scenario, len(chosen))
    return gif_bytes(_play_all(chosen, scenario, seed, progress=True), scenario, fps)


def check_fps(fps: Any, name: str) -> None:
    if not (isinstance(fps, Real) and 0.1 <= float(fps) <= 50):
        raise InputError(f"{name} must be from 0.1 to 50, not {fps!r}.")


def replay_title(source: ScenarioSource, scenario: Scenario, changed_settings: Iterable[str]) -> str:
    """Name the scenario and its changed settings, as a benchmark does. The page names any extensions."""
    return scenario_title(
        {
            "scenario": os.fspath(source) if isinstance(source, str | os.PathLike) else "custom",
            "changed_settings": [own_name(name) for name in changed_settings],
            "settings": scenario.to_dict() | {"extensions": []},
        }
    )


def _name_sources(policies: Policies | None, scenario: Scenario) -> dict[str, Any]:
    if policies is None:
        defaults = _DEFAULT_POLICIES_UNDER_QUEUES if scenario.has_queues else _DEFAULT_POLICIES
        policies = [BuiltInName(name) for name in defaults]
    sources = name_policies(policies, always=[])
    if not sources:
        raise InputError("there is no policy to show. Name at least one.")
    return sources


def _load_policies(policies: Policies | None, scenario: Scenario) -> dict[str, Policy]:
    """A policy that cannot play the scenario is refused if the user chose it, and otherwise left out."""
    chosen = {}
    built_in_names = []
    for name, source in _name_sources(policies, scenario).items():
        policy = resolve(source, scenario)
        if policies is not None:
            check_fits(policy, scenario, f"policy {name!r}")
        if reason := policy.why_unsuited(scenario):
            print(f"`{name}` is left out: it {reason}.")
        else:
            chosen[name] = policy
            built_in_names.append(built_in_name(source))
    warn_if_outside_training((name, scenario) for name in built_in_names)
    return chosen


def _play_all(policies: Mapping[str, Policy], scenario: Scenario, seed: int, progress: bool) -> list[Episode]:
    episodes = [Episode(name, policy, []) for name, policy in policies.items()]
    n_frames = len(episodes) * (scenario.episode_steps + 1)
    with progress_bar("play", n_frames, progress) as show_progress:
        for episode in episodes:
            for frame in frames(episode.policy, scenario, seed):
                episode.frames.append(frame)
                show_progress(sum(len(each.frames) for each in episodes))
    return episodes
