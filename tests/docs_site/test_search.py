"""The built site's search, in a real browser."""

import pytest
from chromium import open_chromium
from support import ROOT, python

from hetnet_env import Settings

# It takes as long as the site does to build, so `-m browser` leaves it out.
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("sphinx")
    folder = tmp_path_factory.mktemp("site")
    python("-m", "sphinx", "-q", "-W", "-D", "nb_execution_mode=off", ROOT / "docs", folder)
    return folder.as_uri()


def test_search_finds_each_setting_first_and_opens_at_its_row(site):
    with open_chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        for name in Settings.__annotations__:
            page.goto(f"{site}/search.html?q={name}")
            assert page.locator("ul.search a").first.get_attribute("href") == f"settings.html#{name}"

        for name in ("backhaul_scale", "reward", "noise_dbm_per_hz", "bit_error_rate"):
            page.goto(f"{site}/search.html?q={name}")
            page.locator("ul.search a").first.click()
            row = page.locator("tr:has(:target)")
            assert name in row.inner_text()
            page.wait_for_function("(row) => row.getBoundingClientRect().top < 200", arg=row.element_handle())
            assert row.bounding_box()["y"] > 0
