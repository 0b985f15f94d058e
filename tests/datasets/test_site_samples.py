"""A sample keeps whole sites, but a scenario that was stored when it kept rows opens as it was."""

import json
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from support import started

from hetnet_env import load_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RELEASED = Path(__file__).parent / "samples/released"
# Release 924e5ef wrote these: each scenario as runs and results store it, and what it made of seed 1.
STORED = json.loads((RELEASED / "sites-sample-924e5ef.json").read_text())


def stored_settings(case):
    return case["scenario"] | {"sites_file": str(RELEASED / case["scenario"]["sites_file"])}


@pytest.mark.parametrize("case", STORED)
def test_a_stored_sample_of_rows_gives_the_released_network(case):
    settings = stored_settings(case)
    Path("stored.toml").write_text(tomli_w.dumps(settings))
    loaded = load_scenario(**settings)
    stored_again = load_scenario(**loaded.to_dict())
    for scenario in (
        loaded,
        stored_again,
        load_scenario("stored.toml"),
        load_scenario(loaded, feedback="full"),
    ):
        env = started(scenario, seed=1)
        reward = env.step(np.zeros(env.action_space.shape, np.float32))[1]
        assert env.snapshot().station_names == case["station_names"]
        assert env.snapshot().station_kinds == case["station_kinds"]
        assert reward == pytest.approx(case["reward"], rel=1e-5)


def test_a_new_sample_keeps_whole_sites_when_it_is_stored_and_loaded():
    scenario = load_scenario(sites_file=RELEASED / "sectors.csv", sites_sample=4)
    names = scenario.dataset.sites.names
    assert len(names) == 12
    assert load_scenario(**scenario.to_dict()).dataset.sites.names == names


def test_conditions_count_the_stations_that_a_file_gives():
    # The one site has three sectors, between which links are handed over.
    load_scenario(
        sites_file=RELEASED / "sectors.csv", sites_sample=1, speed_m_per_s=3, handover_hysteresis_db=6
    )
    with pytest.warns(UserWarning, match="macro_antenna_dbi has no effect without macrocells"):
        load_scenario(sites_file=RELEASED / "sectors.csv", macro_antenna_dbi=3)
