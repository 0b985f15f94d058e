"""What is shown of a scenario."""

from sample_extensions import Battery

from hetnet_env import load_scenario
from hetnet_env.analysis.inspection import inspect_scenario


def test_a_scenario_with_extensions_is_described_without_them():
    plain = load_scenario(n_ues=3)
    found, _ = inspect_scenario(load_scenario(plain, extensions=[Battery()]), seed=1)
    assert found == inspect_scenario(plain, seed=1)[0]
