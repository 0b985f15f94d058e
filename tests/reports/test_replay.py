"""The replay page without a browser: its data, its limits and its file. test_replay_page.py opens it."""

import colorsys
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from sample_extensions import Hopping
from support import EVERYTHING_MOVES, started

from hetnet_agents import Policy, make_policy, replay
from hetnet_agents.policies.binding import frames
from hetnet_agents.policies.registry import resolve
from hetnet_agents.reports.replay import look, tables
from hetnet_env import InputError, load_scenario
from hetnet_env.internal import MapGeometry

HOSTILE = "</script><img src=x onerror=alert(1)>"


class NeverPlays(Policy):
    def power_w(self, observation):
        raise AssertionError("a refusal must come before the work")


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


@pytest.fixture(scope="module")
def page():
    return replay("two-ue", {HOSTILE: "bdt"}, episode_steps=3, progress=False)


def bdt_frames(scenario):
    return list(frames(resolve("bdt", scenario), scenario, seed=0))


def tables_of(policy, scenario):
    return tables.build_tables([list(frames(resolve(policy, scenario), scenario, seed=0))], scenario)[0]


def size_mb(stored):
    """In base 64."""
    n_bytes = sum(column.nbytes for each in stored for table in each.values() for column in table.values())
    return n_bytes * 4 / 3 / 1e6


def test_the_page_has_a_version_and_refers_to_no_other_file(page):
    tags = Tags(page.html).found
    assert ("meta", {"name": "format_version", "content": "1"}) in tags
    assert [attributes["href"] for _, attributes in tags if "href" in attributes] == ["data:,"]
    assert [tag for tag, attributes in tags if "src" in attributes] == []


def test_a_notebook_gets_the_whole_page_in_one_sandboxed_frame(page):
    ((tag, attributes),) = Tags(page._repr_html_()).found
    assert (tag, attributes["sandbox"]) == ("iframe", "allow-scripts")
    assert attributes["srcdoc"] == page.html
    assert len(repr(page)) < 100


def test_saving_overwrites_nothing(page):
    assert page.save("new folder/é.html").read_text("utf-8") == page.html
    Path("mine.html").write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        page.save("mine.html")
    with pytest.raises(InputError, match=r"ends in \.html"):
        page.save("replay.gif")
    assert Path("mine.html").read_text() == "mine"


def test_two_policies_on_urban_traffic_take_under_15_mb(hetnet):
    arguments = ("render", "--scenario=urban-traffic", "--policy=bdt", "--policy=random", "--out=a.html")
    assert "Wrote a.html" in hetnet(*arguments).out
    assert 'max="200"' in Path("a.html").read_text("utf-8")
    assert Path("a.html").stat().st_size < 15e6
    assert "never overwritten" in hetnet(*arguments, status=2).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": []}, "no policy to show"),
        ({"policies": ["max-weight"]}, "needs queues"),
        ({"fps": 0}, "fps must be from"),
        ({"fps": "fast"}, "fps must be from"),
        ({"seed": -1}, "seed must be"),
        ({"episode_steps": 10_001}, r"Lower --steps \(in Python, episode_steps\) to 10,000"),
    ],
)
def test_bad_input_is_refused_before_any_policy_plays(options, message):
    with pytest.raises(InputError, match=message):
        replay("two-ue", **{"policies": [NeverPlays()], "progress": False, **options})


def test_without_bokeh_the_error_names_the_install_command(hetnet, monkeypatch):
    monkeypatch.setattr("hetnet_agents.support.extras.find_spec", lambda module: None)
    assert re.search(
        r"needs bokeh.* pip install .*(bokeh|replay)", hetnet("render", "--out=a.html", status=2).err
    )


def test_the_steps_that_a_refusal_offers_keep_the_data_within_the_limit(monkeypatch):
    monkeypatch.setattr(tables, "MAX_DATA_MB", 0.05)
    with pytest.raises(InputError) as refusal:
        tables.check_page_size(load_scenario(**EVERYTHING_MOVES, episode_steps=1000), n_policies=2)
    scenario = load_scenario(
        **EVERYTHING_MOVES, episode_steps=int(re.search(r"to (\d+)\.", str(refusal.value))[1])
    )
    tables.check_page_size(scenario, n_policies=2)

    shared, own = tables.split_off_shared([tables_of(name, scenario) for name in ("bdt", "random")])
    assert 0.025 < size_mb([shared, *own]) <= 0.05


def test_the_limit_allows_for_links_that_differ_between_the_policies(monkeypatch):
    class Hops(Policy):
        def __init__(self, seed):
            self.rng = np.random.default_rng(seed)

        def power_w(self, observation):
            return self.rng.uniform(0, 0.5, observation.power_w.shape)

        def choose(self, observation):
            return {"hop": self.rng.integers(3, size=observation.power_w.shape[:2])}

    monkeypatch.setattr(tables, "MAX_DATA_MB", 0.1)
    with pytest.raises(InputError) as refusal:
        tables.check_page_size(load_scenario(extensions=[Hopping()], episode_steps=1000), n_policies=2)
    n_steps = int(re.search(r"to (\d+)\.", str(refusal.value))[1])
    scenario = load_scenario(extensions=[Hopping()], episode_steps=n_steps)
    shared, own = tables.split_off_shared([tables_of(Hops(seed), scenario) for seed in range(2)])
    assert "station" in own[0]["link"]
    assert 0.04 < size_mb([shared, *own]) <= 0.1


def test_the_bits_heard_are_the_observed_ones_and_not_the_true_state():
    env = started(**EVERYTHING_MOVES)
    act = make_policy("bdt", env)
    observations = [env.reset(seed=0)[0]]
    for _ in range(env.unwrapped.episode_steps):
        observations.append(env.step(act(observations[-1]))[0])
    bits = np.reshape(observations, (len(observations), 9, 13))
    expected = (bits[..., 0:2] + bits[..., 2:4]).reshape(len(bits), 18)

    episode = bdt_frames(env.unwrapped.scenario)
    true_state = [frame.snapshot.backhaul_state[frame.snapshot.link_station[:18]] for frame in episode]
    assert np.array_equal(tables_of("bdt", env.unwrapped.scenario)["link"]["heard_state"], expected)
    assert not np.array_equal(true_state, expected)


def test_under_queues_the_numbers_that_are_shown_add_up():
    """The picocells' buffers are so small that they refuse some of what their links offer."""
    scenario = load_scenario(
        "urban-traffic", n_relays=0, pico_backhaul_mbps=2, buffer_ms=10, episode_steps=20
    )
    shown = tables_of("bdt", scenario)
    network, ue, station = shown["network"], shown["ue"], shown["station"]
    queues_mbit = ue["queue_mbit"].sum(axis=1) + station["queue_mbit"].sum(axis=1)
    assert network["queue_mbit"][:, 0] == pytest.approx(queues_mbit, rel=1e-5)

    # What the stations took in either reached the core network or joined their queues.
    taken_mbps = station["rate_mbps"].sum(axis=1)
    growth_mbps = np.diff(station["queue_mbit"].sum(axis=1), prepend=0) / 0.01
    assert growth_mbps.any()
    assert taken_mbps == pytest.approx(network["rate_mbps"][:, 0] + growth_mbps, rel=1e-4)
    assert taken_mbps == pytest.approx(ue["rate_mbps"].sum(axis=1), rel=1e-5)


def test_no_policy_has_a_hue_near_that_of_a_backhaul_state():
    state_hues = np.array([colorsys.rgb_to_hsv(*to_rgb(look.COLORS[state]))[0] for state in look.STATES])
    colors = {look.policy_color(number) for number in range(8)}
    assert len(colors) == 8
    for color in colors:
        hue, saturation, _ = colorsys.rgb_to_hsv(*to_rgb(color))
        gaps_deg = 360 * np.abs((state_hues - hue + 0.5) % 1 - 0.5)
        assert saturation == 0 or gaps_deg.min() > 30, color


def test_under_wrap_around_a_link_is_drawn_at_the_length_that_it_has():
    scenario = load_scenario("urban-traffic", episode_steps=1)
    episode = bdt_frames(scenario)
    snapshot = episode[0].snapshot
    link = tables.build_tables([episode], scenario)[0]["link"]

    # A cluster of 7 sites repeats after two sites at 30 degrees and one at 90, in six directions.
    shift_m = scenario.site_distance_m * (2 * np.exp(1j * np.pi / 6) + 1j)
    shifts_m = np.append(0, shift_m * np.exp(1j * np.pi / 3 * np.arange(6)))
    gaps_m = (snapshot.station_m[snapshot.link_station] - snapshot.ue_m[snapshot.link_ue]) @ [1, 1j]
    shortest_m = np.abs(gaps_m[:, None] + shifts_m).min(axis=1)
    assert (shortest_m < np.abs(gaps_m) - 1).any()
    assert np.hypot(link["x1"] - link["x0"], link["y1"] - link["y0"])[0] == pytest.approx(
        shortest_m, abs=0.01
    )

    shown_m = MapGeometry(scenario).ue_m(snapshot)
    snapshot.ue_m[:] += [shift_m.real, shift_m.imag]
    assert MapGeometry(scenario).ue_m(snapshot) == pytest.approx(shown_m)


def test_the_hexagons_of_neighbouring_sites_share_their_corners():
    env = started("urban-traffic")
    hexagons_m = MapGeometry(env.unwrapped.scenario).hexagons_m()
    snapshot = env.unwrapped.snapshot()
    assert hexagons_m[:, :6].mean(axis=1).repeat(3, axis=0) == pytest.approx(snapshot.station_m[:21])
    corners_m = hexagons_m.reshape(-1, 2)
    assert len(np.unique(corners_m.round(3) + 0.0, axis=0)) == 24  # Seven hexagons apart would have 42.
