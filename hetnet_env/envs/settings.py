"""Changing the settings of an env that exists: as its attributes, or among `reset`'s options."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from ..config import Scenario, ScenarioSource, load_scenario
from ..errors import InputError, warn
from ..mdp.codec import Codec, follow_codec
from ..mdp.rewards import warn_of_default_reward
from ..simulator import Simulator


def _noise_dbm_per_hz(scenario: Scenario) -> Any:
    noise = scenario.noise_dbw_per_hz
    return tuple(end + 30 for end in noise) if isinstance(noise, tuple) else noise + 30


_READERS: dict[str, Callable[[Scenario], Any]] = {
    **{name: attrgetter(name) for name in Scenario.model_fields},
    "max_power_dbm": lambda scenario: float(10 * np.log10(scenario.max_power_w) + 30),
    "noise_dbm_per_hz": _noise_dbm_per_hz,
}
CHANGEABLE = frozenset({*_READERS, "scenario"})
_FIXED_ARGUMENTS = ("split", "threads", "num_envs", "n_networks", "joint", "autoreset_mode")
_UNIT = re.compile(r"_(w|m|ms|hz|mhz|db|mbps|dbw_per_hz|m_per_s)$")
_WITHOUT_UNIT = {_UNIT.sub("", name): name for name in _READERS}


class Settings:
    """Each setting is an attribute. A new value is checked at once, and holds from the next episode on."""

    simulator: Simulator
    codec: Codec
    _next: Simulator | None = None  # has the settings that wait for this episode to end

    @property
    def scenario(self) -> Scenario:
        """The settings of the present episode."""
        return self.simulator.scenario

    @scenario.setter
    def scenario(self, scenario: ScenarioSource) -> None:
        self._change({"scenario": scenario})

    def _assign(self, name: str, value: Any) -> None:
        if name in CHANGEABLE or name in _FIXED_ARGUMENTS:
            self._change(settings_among({name: value}))
            return
        if not hasattr(self, name):
            warn_of_near_miss(name)
        setattr(self, name, value)

    def _change(self, settings: Mapping[str, Any]) -> None:
        self._next = self._simulator_for(settings)
        if self.simulator.episode < 0:
            self._adopt(self._next)

    def _simulator_for(self, settings: Mapping[str, Any]) -> Simulator:
        """One that can play the next episode under these settings. The env stays as it is."""
        latest = self._next or self.simulator
        if not settings:
            return latest
        scenario = load_scenario(**{"scenario": latest.scenario, **settings})
        if scenario == latest.scenario and "scenario" not in settings:
            return latest
        simulator = Simulator(scenario, latest.n_networks, latest.threads, latest.observation_dtype)
        self._check_fits(simulator)
        self._check_reward(scenario)
        return simulator

    def _check_reward(self, scenario: Scenario) -> None:
        """Refuse or warn, if this env will not pay the reward that a user would expect of the scenario."""
        warn_of_default_reward(scenario)

    def _check_fits(self, simulator: Simulator) -> None:
        present = self._formats(self.simulator)
        for what, wanted in self._formats(simulator).items():
            if wanted != present[what]:
                raise InputError(
                    f"an env keeps its spaces, so {what} cannot change from {repr(present[what])[:80]} to "
                    f"{repr(wanted)[:80]}. Make a new env with these settings."
                )

    def _formats(self, simulator: Simulator) -> dict[str, Any]:
        """What this interface's spaces, and the meaning of their numbers, depend on."""
        codec = simulator.codec
        return {
            "n_ues": codec.n_agents,
            "n_links": codec.n_links,
            "feedback": codec.feedback_mode,
            "action": codec.action_mode,
            "max_change_db": codec.max_change_db if codec.action_mode == "db_change" else None,
            "whether there are queues (traffic)": simulator.queues is not None,
            "the extensions' extra_features": simulator.layout.extra_features,
            "the extensions' choices": list(codec.choices.items()),
        }

    def _adopt(self, simulator: Simulator) -> None:
        self._next = None
        if simulator is not self.simulator:
            self.simulator.close()
            # Users keep an env's codec, so it follows the change.
            follow_codec(self.codec, simulator.codec)
            simulator.codec = self.codec
            self.simulator = simulator
            self._follow_scenario()

    def _follow_scenario(self) -> None:
        """Renew whatever the env derives from its scenario."""
        raise NotImplementedError


def _get(name: str, env: Settings) -> Any:
    return _READERS[name]((env._next or env.simulator).scenario)


def _set(name: str, env: Settings, value: Any) -> None:
    env._change({name: value})


# Properties, since `__getattr__` and `__setattr__` would slow every other attribute down.
for _name in _READERS:
    setattr(Settings, _name, property(partial(_get, _name), partial(_set, _name), doc="A setting."))


def settings_among(options: Mapping[str, Any] | None) -> dict[str, Any]:
    """Other options may be meant for a wrapper, so only one that is nearly a setting earns a warning."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict from setting to value, not a {type(options).__name__}.")
    for name in options:
        if name in _FIXED_ARGUMENTS:
            raise InputError(f"{name} is fixed when an env is made. Make a new env with it.")
        if name not in CHANGEABLE:
            warn_of_near_miss(str(name))
    return {name: value for name, value in options.items() if name in CHANGEABLE}


def warn_of_near_miss(name: str) -> None:
    folded = name.casefold()
    meant = _WITHOUT_UNIT.get(folded) or next(iter(get_close_matches(folded, CHANGEABLE, 1, 0.8)), None)
    if meant:
        warn(f"{name!r} is not a setting, so it has no effect on the env. Did you mean {meant!r}?")


def shared_value(name: str, values: Sequence[Any], count: int) -> Any:
    """The one value in a list that has an entry for each env of a batch."""
    if len(values) != count or any(
        one is not values[0] and not np.array_equal(one, values[0]) for one in values
    ):
        raise InputError(
            f"the envs of a batch share their {name}, so give one value or {count} equal ones. To draw a "
            "value for each network, give a range: reset(options={'backhaul_scale': (0.1, 1)})."
        )
    return values[0]


def length_settings(max_episode_steps: int, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Gymnasium's name for `episode_steps`. Given both as keywords, an episode ends at the earlier."""
    if "episode_steps" not in keywords:
        return {"episode_steps": max_episode_steps}
    own = load_scenario(episode_steps=keywords["episode_steps"]).episode_steps
    limit = load_scenario(episode_steps=max_episode_steps).episode_steps
    if own < limit:
        warn(f"episode_steps={own} ends episodes before max_episode_steps={limit}. Give only one of them.")
    return {"episode_steps": min(own, limit)}
