"""The action mode of the Turns envs, where nobody has chosen one."""

from collections.abc import Mapping
from typing import Any

from ..config import Scenario, ScenarioSource, load_scenario
from ..config.warnings import is_full_dump


def load_with_action(source: ScenarioSource, settings: Mapping[str, Any]) -> Scenario:
    """Load a scenario, with the action `db_change` unless the user or the scenario chose another."""
    if "action" in settings:
        return load_scenario(source, **settings)
    # The size of a change would be said to have no effect, if it came before its action.
    size = {name: value for name, value in settings.items() if name == "max_change_db"}
    scenario = load_scenario(source, **{name: settings[name] for name in settings if name not in size})
    given = scenario.to_dict(only_given=True)
    # An exported network lists every setting, also the default action that nobody chose.
    is_chosen = scenario.action != "split" if is_full_dump(given) else "action" in given
    return load_scenario(scenario, action=scenario.action if is_chosen else "db_change", **size)
