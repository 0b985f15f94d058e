"""The action mode of the Turns envs, where nobody has chosen one."""

from collections.abc import Mapping
from typing import Any

from ..config import Scenario, ScenarioSource, load_scenario


def load_with_action(
    source: ScenarioSource,
    settings: Mapping[str, Any],
    default: str = "db_change",
    default_with_queues: str = "db_change",
) -> Scenario:
    """Load a scenario, with one of these action modes unless the user or the scenario chose its own."""
    if "action" in settings:
        return load_scenario(source, **settings)
    # The size of a change would be said to have no effect, if it came before its action.
    size = {name: value for name, value in settings.items() if name == "max_change_db"}
    scenario = load_scenario(source, **{name: settings[name] for name in settings if name not in size})
    if scenario.has_chosen_action:
        return load_scenario(scenario, **size)
    return load_scenario(scenario, action=default_with_queues if scenario.has_queues else default, **size)
