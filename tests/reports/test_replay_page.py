"""The replay page in a real browser, against envs that the tests step themselves."""

from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from chromium import open_chromium
from support import ID

from hetnet_agents import Policy, make_policy, replay
from hetnet_env import Extension, load_scenario

pytestmark = pytest.mark.browser

SEED = 4
POLICIES = ("bdt", "waterfilling")
# It has sectors, relays, queues, fixed-target UEs, late bits, and UEs so fast that they are handed over.
BUSY = {
    "scenario": "urban-traffic",
    "n_sites": 1,
    "n_ues": 27,
    "n_picos": 6,
    "n_relays": 3,
    "n_fixed_ues": 2,
    "speed_m_per_s": 20.0,
    "step_ms": 500.0,
    "backhaul_delay_steps": 2,
    "episode_steps": 20,
}
LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 375, "height": 667}, "is_mobile": True, "has_touch": True}
HOSTILE = ["</script><img src=x onerror=alert(1)>", "$$x$$", "<b>$x$", "\\'&lt;@x{{1}}"]

# These read Bokeh's own models and views, and so what it draws.
MAP_VIEWS = "Bokeh.index.roots.filter((view) => view.el.closest('.map'))"
CHARTS = """() => Object.fromEntries([...document.querySelectorAll("#charts figure:not([hidden])")].map(
    (panel) => [panel.innerText.trim(), Bokeh.documents[0].get_model_by_name(panel.id).data]))"""
# This keeps every text that is painted on a canvas.
KEEP_PAINTED_TEXTS = """window.painted = new Set();
    const fillText = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
        painted.add(text);
        fillText.call(this, text, ...rest);
    };"""


class Borrowing(Extension):
    """UE A may move its first link to the picocell, which then has a quarter of its backhaul."""

    choices = {"borrow": 2}  # noqa: RUF012

    def change_network(self, network, choices):
        self.borrows = choices["borrow"][:, 0] == 1
        pico = 2
        link_station = network.link_station.copy()
        link_station[self.borrows, 0] = pico
        capacity_mbps = network.capacity_mbps.copy()
        capacity_mbps[self.borrows, pico] /= 4
        return {"link_station": link_station, "capacity_mbps": capacity_mbps}

    def metrics(self, network, measured):
        return {"<b>borrowed": self.borrows}


class BorrowsInSteps2And3(Policy):
    def reset(self, context):
        self.step = 0

    def power_w(self, observation):
        self.step += 1
        return observation.power_w

    def choose(self, observation):
        return {"borrow": np.array([[int(self.step in (2, 3)), 0]])}


@pytest.fixture(scope="module")
def browser():
    with open_chromium() as chromium:
        yield chromium


def open_file(browser, path, screen=LAPTOP):
    """The page, with a list of all that it should not do: errors, dialogs and requests for other files."""
    page = browser.new_page(**screen)
    url = path.absolute().as_uri()
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.route(lambda other: other != url, lambda route: (faults.append(route.request.url), route.abort()))
    page.add_init_script(KEEP_PAINTED_TEXTS)
    page.goto(url)
    return page, faults


@pytest.fixture(scope="module")
def busy_page(browser, tmp_path_factory):
    made = replay(policies=POLICIES, seed=SEED, progress=False, **BUSY)
    page, faults = open_file(browser, made.save(tmp_path_factory.mktemp("replay") / "busy.html"))
    page.wait_for_selector("#play:enabled")
    yield page, faults
    page.close()


@pytest.fixture
def page(busy_page):
    page, faults = busy_page
    page.click("#reset-zoom")
    page.select_option("#pick", label="Whole network")
    page.fill("#step", "0")
    yield page
    assert faults == []


@pytest.fixture(scope="module")
def phone_page(browser, tmp_path_factory):
    """It has no queues, and under its extension the two policies meet different networks."""
    policies = {"bdt": "bdt", "mine": BorrowsInSteps2And3()}
    made = replay("two-ue", policies, extensions=[Borrowing()], episode_steps=4, progress=False)
    page, faults = open_file(browser, made.save(tmp_path_factory.mktemp("replay") / "phone.html"), PHONE)
    page.wait_for_selector("#play:enabled")
    yield page
    assert faults == []
    page.close()


@pytest.fixture(scope="module")
def episodes():
    """For each policy, what a Gymnasium env gives at each step."""
    played = []
    for policy in POLICIES:
        env = gym.make(ID, **BUSY)
        act = make_policy(policy, env)
        observation, info = env.reset(seed=SEED)
        steps = []
        for step in range(BUSY["episode_steps"] + 1):
            if step:
                observation, *_, info = env.step(act(observation))
            heard = env.unwrapped.codec.read(observation).backhaul_state
            true = env.unwrapped.snapshot()
            had_mbit = steps[-1].true.queue_mbit if steps else 0
            left_mbit = had_mbit - true.rate_mbps * BUSY["step_ms"] / 1000
            steps.append(SimpleNamespace(**info, heard=heard, true=true, left_mbit=left_mbit))
        played.append(steps)
    return played


def on_map(page, number, script, argument=None):
    """Run `script`, in which `view` is the map of one policy."""
    return page.evaluate(f"(argument) => {{ const view = {MAP_VIEWS}[{number}]; return {script} }}", argument)


def ranges_of(page, number):
    return np.array(
        on_map(page, number, "[view.model.x_range, view.model.y_range].map((r) => [r.start, r.end])")
    )


def pixel_of(page, number, position_m):
    box = page.locator(".map").nth(number).bounding_box()
    (left_m, right_m), (bottom_m, top_m) = ranges_of(page, number)
    return np.array(
        [
            box["x"] + box["width"] * (position_m[0] - left_m) / (right_m - left_m),
            box["y"] + box["height"] * (top_m - position_m[1]) / (top_m - bottom_m),
        ]
    )


def data_of(page, name):
    return page.evaluate("(name) => Bokeh.documents[0].get_model_by_name(name).data", name)


def boxes_of(page, selector):
    """The left, top, width and height of each element that shows, in pixels from the window's corner."""
    boxes = [each.bounding_box() for each in page.locator(f"{selector}:visible").all()]
    return np.array([[box["x"], box["y"], box["width"], box["height"]] for box in boxes]).T


def assert_one_scale(page):
    across_px, down_px = pixel_of(page, 1, [100, 100]) - pixel_of(page, 1, [0, 0])
    assert across_px == pytest.approx(-down_px, rel=0.01)


def swipe_up(page, selector):
    """Drag a finger over the first such element, and return how far the page scrolled."""
    page.locator(selector).first.evaluate("(element) => element.scrollIntoView({block: 'center'})")
    before_px = page.evaluate("scrollY")
    left, top, width, height = boxes_of(page, selector)[:, 0]
    session = page.context.new_cdp_session(page)
    for kind, up_px in [("touchStart", 0), ("touchMove", 30), ("touchMove", 60), ("touchCancel", None)]:
        fingers = [] if up_px is None else [{"x": left + width / 2, "y": top + height / 2 - up_px}]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("scrollY") - before_px


def picked_name(page):
    return page.locator("#pick option:checked").text_content()


def assert_charts(page, episodes, expected, unchecked=frozenset()):
    """`expected` has a function of a step for each chart's title, and no other chart may show."""
    charts = page.evaluate(CHARTS)
    assert charts.keys() == expected.keys() | unchecked
    for title, read in expected.items():
        for number, steps in enumerate(episodes):
            values = [read(step) for step in steps]
            assert charts[title][f"policy_{number}"] == pytest.approx(values, rel=1e-4, abs=1e-6), title
    return charts


def test_it_opens_on_the_whole_network(page, episodes):
    expected = {
        "Backlog (Mbit)": lambda step: step.backlog_mbit,
        "Network rate (Mbps)": lambda step: step.network_rate_mbps,
        "Power (W per UE)": lambda step: step.power_w.sum(axis=1).mean(),
        "Overloaded stations (%)": lambda step: 100 * np.mean(step.true.backhaul_state == 2),
        "Utility": lambda step: step.utility,
    }
    charts = assert_charts(page, episodes, expected, unchecked={"Handovers"})
    stations = np.array([step.true.link_station for step in episodes[0]])
    assert charts["Handovers"]["policy_0"] == [0, *np.count_nonzero(np.diff(stations, axis=0), axis=1)]
    mean_mbps = np.mean([step.network_rate_mbps for step in episodes[1][1:]])
    assert f"{mean_mbps:.3g} Mbps" in page.locator("#maps figcaption").nth(1).inner_text()


def test_a_click_on_a_ue_plots_it_through_a_handover(page, episodes):
    start = episodes[0][0].true
    links_end = 2 * start.n_agents
    is_handed_over = (episodes[0][-1].true.link_station != start.link_station)[:links_end].reshape(-1, 2)
    others_m = np.vstack([start.ue_m, start.station_m])
    room_m = np.sort(np.linalg.norm(start.ue_m[:, None] - others_m, axis=2))[: start.n_agents, 1]
    is_central = np.linalg.norm(start.ue_m - start.station_m[0], axis=1)[: start.n_agents] < 500
    ue = np.argmax(room_m * is_central * is_handed_over.all(axis=1))
    assert is_handed_over[ue].all()

    page.mouse.click(*pixel_of(page, 1, start.ue_m[ue]) + 2)
    page.wait_for_selector("text=Rate sent")
    assert picked_name(page) == start.ue_names[ue]
    expected = {
        "Rate sent (Mbps)": lambda step: step.ue_rate_mbps[ue],
        "Queue left (Mbit)": lambda step: step.left_mbit[ue],
    }
    for slot in range(2):
        link = 2 * ue + slot
        title = f"Link {slot + 1}: "
        expected |= {
            title + "power (W)": lambda step, slot=slot: step.power_w[ue, slot],
            title + "bits heard": lambda step, slot=slot: step.heard[ue, slot],
            title + "station's load (Mbps)": lambda step, link=link: step.true.offered_mbps[
                step.true.link_station[link]
            ],
        }
    assert_charts(page, episodes, expected)

    names = [start.station_names[step.true.link_station[2 * ue]] for step in episodes[0]]
    handovers = [step - 0.5 for step in range(1, 21) if names[step] != names[step - 1]]
    for panel in ("lines-1", "bits-1", "load-1"):
        assert data_of(page, f"{panel}-handovers")["x"] == handovers
    labels = data_of(page, "load-1-station-labels")
    assert labels["text"] == [names[int(np.ceil(x))] for x in labels["x"]] != []
    assert [note.split()[-1] for note in data_of(page, "load-1")["note_1"]] == names


def test_a_click_tells_the_sectors_of_a_site_apart(page, episodes):
    start = episodes[0][0].true
    for station in range(3):
        assert np.array_equal(start.station_m[station], start.station_m[0])
        azimuth_rad = np.radians(start.azimuth_deg[station])
        towards_px = 9 * np.array([np.cos(azimuth_rad), -np.sin(azimuth_rad)])
        page.mouse.click(*pixel_of(page, station % 2, start.station_m[station]) + towards_px)
        page.wait_for_function(f"document.getElementById('pick').value == 'station {station}'")
    expected = {
        "Load (Mbps)": lambda step: step.true.offered_mbps[2],
        "Bits: its true state": lambda step: step.true.backhaul_state[2],
        "Queue (Mbit)": lambda step: step.true.backlog_mbit[2],
        "Its links' power (W)": lambda step: step.true.power_w[step.true.link_station == 2].sum(),
    }
    assert_charts(page, episodes, expected, unchecked={"Its links sent (Mbps)"})
    assert data_of(page, "load-1-capacities")["ys"] == [[100] * 21]


def test_a_fixed_target_ue_has_one_link_and_hears_no_bits(page, episodes):
    start = episodes[0][0].true
    page.select_option("#pick", label=start.ue_names[-1])
    names = {start.station_names[step.true.link_station[-1]] for step in episodes[0]}
    title = f"Link 1 to {names.pop()}: " if len(names) == 1 else "Link 1: "
    expected = {
        title + "power (W)": lambda step: step.true.power_w[-1],
        title + "station's load (Mbps)": lambda step: step.true.offered_mbps[step.true.link_station[-1]],
        "Rate sent (Mbps)": lambda step: step.true.rate_mbps[-1],
        "Queue left (Mbit)": lambda step: step.left_mbit[-1],
    }
    assert_charts(page, episodes, expected)


def test_scrubbing_shows_that_step_on_every_map(page, episodes):
    before = page.locator(".map").first.screenshot()
    page.click("#step")  # This is the middle of the slider.
    assert page.inner_text("#clock") == "step 10, 5 s"
    for number, steps in enumerate(episodes):
        drawn = "view.model.renderers.map((each) => each.data_source.data).find((data) => argument in data)"
        true = steps[10].true
        assert on_map(page, number, drawn, "to_macro")["power_w"] == pytest.approx(true.power_w, abs=1e-6)
        ues = on_map(page, number, drawn, "color")
        assert ues["queue_mbit"] == pytest.approx(steps[10].left_mbit, abs=1e-4)
        handed_over = true.link_ue[true.link_station != steps[9].true.link_station]
        assert set(np.flatnonzero(ues["handovers"])) == set(handed_over) != set()
        assert on_map(page, number, drawn + ".state", "state") == true.backhaul_state.tolist()
    assert page.locator(".map").first.screenshot() != before


def test_it_plays_pauses_and_stops_at_the_end(page):
    page.fill("#fps", "10")
    page.click("text=Play")
    page.wait_for_function("document.getElementById('step').value > 0")
    page.click("text=Pause")
    paused_at = page.input_value("#step")
    page.wait_for_timeout(200)
    assert page.input_value("#step") == paused_at

    page.fill("#step", "17")
    page.fill("#fps", "50")
    page.click("text=Play")
    page.wait_for_selector("text=step 20, 10 s")
    assert page.inner_text("#play") == "Play"


def test_a_speed_of_zero_leaves_the_last_speed_and_a_new_one_acts_at_once(page):
    page.fill("#fps", "0.1")
    page.click("text=Play")
    page.fill("#fps", "10")
    page.fill("#fps", "0")
    page.wait_for_function("document.getElementById('step').value >= 3", timeout=8000)
    page.click("#play")
    assert page.input_value("#fps") == "10"


def test_a_laptop_shows_the_maps_and_all_of_a_ues_charts_at_once(page):
    maps_before = boxes_of(page, ".map")
    page.select_option("#pick", "ue 0")
    left, top, width, height = boxes_of(page, ".chart")
    assert len(left) == 8
    assert (left + width).max() <= 1366 and (top + height).max() <= 768
    assert width.min() > 250 and height.min() > 90
    assert np.array_equal(boxes_of(page, ".map"), maps_before)
    assert maps_before[3].min() > 280


def test_a_phone_gets_wide_charts_and_scrolls_over_its_figures(phone_page):
    page = phone_page
    page.evaluate("scrollTo(0, 0)")
    page.touchscreen.tap(*pixel_of(page, 0, load_scenario("two-ue").ue[0].position_m))
    page.wait_for_selector("text=Rate delivered")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert boxes_of(page, ".chart")[2].min() > 330 and boxes_of(page, ".map")[2].min() > 330
    assert_one_scale(page)
    assert swipe_up(page, ".chart") > 0
    assert swipe_up(page, ".map") > 0

    page.click("#zoom-in")
    zoomed = ranges_of(page, 0)
    assert swipe_up(page, ".map") == 0  # Now a finger pans the map.
    assert ranges_of(page, 0)[1, 0] < zoomed[1, 0]


def test_each_policy_shows_its_own_changes_under_an_extension(phone_page):
    page = phone_page
    assert page.inner_text("#extensions") == "The model is changed by Borrowing()."
    page.select_option("#pick", label="Whole network")
    charts = page.evaluate(CHARTS)
    assert charts["Handovers"]["policy_1"] == [0, 0, 1, 0, 1]
    assert charts["<b>borrowed"]["policy_1"] == pytest.approx([np.nan, 0, 1, 1, 0], nan_ok=True)

    page.select_option("#pick", label="A")
    page.fill("#step", "2")
    assert {"Link 1: power (W)", "Link 2 to macro: power (W)"} < page.evaluate(CHARTS).keys()
    assert data_of(page, "load-1-handovers")["x"] == [1.5, 3.5]
    assert data_of(page, "load-1-station-labels")["text"] == ["relay", "relay", "pico", "relay"]
    stations = {station.name: station for station in load_scenario("two-ue").station}
    relay_mbps, quarter_mbps = stations["relay"].backhaul_mbps, stations["pico"].backhaul_mbps / 4
    assert data_of(page, "load-1-capacities")["ys"] == [
        [relay_mbps] * 5,
        [relay_mbps, relay_mbps, quarter_mbps, quarter_mbps, relay_mbps],
    ]
    ends_m = "view.model.renderers.map((each) => each.data_source.data.x1?.[0]).filter(Number.isFinite)"
    for number, name in enumerate(["relay", "pico"]):  # The link is drawn by its power, and as picked.
        assert on_map(page, number, ends_m) == [stations[name].position_m[0]] * 2


def test_picking_a_station_outside_the_view_shows_it(page, episodes):
    station_m = episodes[0][0].true.station_m
    page.click("#zoom-in", click_count=3)
    zoomed = ranges_of(page, 0)
    station = np.abs(station_m - zoomed.mean(axis=1)).max(axis=1).argmax()
    assert (np.abs(station_m[station] - zoomed.mean(axis=1)) > np.ptp(zoomed, axis=1) / 2).any()
    page.select_option("#pick", f"station {station}")
    assert ranges_of(page, 1).mean(axis=1) == pytest.approx(station_m[station], abs=0.01)
    assert np.ptp(ranges_of(page, 1), axis=1) == pytest.approx(np.ptp(zoomed, axis=1))


def test_the_wheel_scrolls_a_short_window_and_leaves_the_maps(page):
    page.set_viewport_size({"width": 1100, "height": 450})
    page.locator(".map").first.hover()
    before = ranges_of(page, 0)
    page.mouse.wheel(0, 400)
    page.wait_for_function("scrollY > 0")
    assert np.array_equal(ranges_of(page, 0), before)
    assert_one_scale(page)
    page.set_viewport_size(LAPTOP["viewport"])


def test_the_maps_zoom_together_and_at_one_scale(page):
    whole = ranges_of(page, 0)
    page.locator(".map").first.hover()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -400)
    page.keyboard.up("Control")
    page.wait_for_function(f"{MAP_VIEWS}[1].model.x_range.start > {whole[0, 0]}")
    assert np.array_equal(ranges_of(page, 0), ranges_of(page, 1))
    assert_one_scale(page)
    page.click("#reset-zoom")
    assert ranges_of(page, 1) == pytest.approx(whole)


def test_a_click_on_a_chart_goes_to_that_step(page):
    chart = page.locator("#lines-1 .chart")
    box = chart.bounding_box()
    chart.click(position={"x": box["width"] - 14, "y": box["height"] / 2})
    page.wait_for_selector("text=step 20, 10 s")


def test_a_drag_zooms_all_the_charts_in_time(page):
    page.locator("#lines-1 .chart").hover()
    page.mouse.down()
    page.locator("#lines-2 .chart").hover(force=True)
    page.mouse.up()
    charts = "Bokeh.index.roots.filter((view) => view.el.closest('.chart'))"
    page.wait_for_function(f"{charts}.every((view) => view.model.x_range.start > 5)")


def test_a_replay_in_a_notebook_is_sealed_off_and_names_stay_text(browser):
    tables = load_scenario("two-ue").to_dict(only_given=True)
    names = dict(zip(("A", "B", "relay", "pico"), HOSTILE, strict=True))
    for entry in (*tables["ue"], *tables["station"]):
        entry["name"] = names.get(entry["name"], entry["name"])
        for link in entry.get("links", []):
            link["station"] = names.get(link["station"], link["station"])
    Path("<b>$$x$$.toml").write_text('preset = "two-ue"')
    settings = {"ue": tables["ue"], "station": tables["station"], "fade": [], "episode_steps": 4}
    made = replay("<b>$$x$$.toml", dict.fromkeys(HOSTILE[:2], "bdt"), progress=False, **settings)
    Path("notebook.html").write_text(f"<!DOCTYPE html><meta charset=utf-8>{made._repr_html_()}", "utf-8")

    page, faults = open_file(browser, Path("notebook.html"), {"viewport": {"width": 1300, "height": 950}})
    (frame,) = page.main_frame.child_frames
    frame.wait_for_selector("#play:enabled")
    frame.select_option("#pick", "ue 0")
    frame.fill("#step", "3")
    assert frame.inner_text("h1").startswith("<b>$$x$$.toml")
    assert frame.locator("h2").all_inner_texts() == HOSTILE[:2]
    assert set(HOSTILE) < set(frame.locator("option").all_text_contents())
    assert f"Link 1 to {HOSTILE[2]}: power (W)" in frame.evaluate(CHARTS)
    assert set(HOSTILE[1:]) < set(frame.evaluate("[...painted]"))

    page.mouse.move(*pixel_of(frame, 0, tables["ue"][0]["position_m"]))
    frame.wait_for_selector(f".bk-tooltip-row-value >> text={HOSTILE[0]}")
    frame.locator("#lines-1 .chart").hover()
    frame.wait_for_selector(f".bk-tooltip-row-label >> text={HOSTILE[1]}")
    assert frame.locator("img, b").count() == 0

    assert page.evaluate("[typeof Bokeh, document.querySelector('iframe').contentDocument]") == [
        "undefined",
        None,
    ]
    assert faults == []
    page.close()
