"""Remakes docs/images/replay.png, the screenshot of a replay in the README and the manual.

    python benchmarks/replay_picture.py

It needs the `dev` extra, and Chromium on the PATH.
"""

from pathlib import Path

from chromium import open_chromium

from hetnet_agents import replay

PICTURE = Path(__file__).parent.parent / "docs/images/replay.png"
UE = "ue_5"
STEP = 100


def main() -> None:
    html = replay("urban-traffic", ["bdt", "delay-aware"]).html
    with open_chromium() as browser:
        page = browser.new_page(viewport={"width": 1260, "height": 920})
        page.set_content(html)
        page.wait_for_selector("#play:enabled")
        page.fill("#step", str(STEP))
        page.select_option("#pick", label=UE)
        page.locator("#step").blur()
        page.wait_for_timeout(3000)  # Bokeh paints the charts a moment later.
        page.screenshot(path=PICTURE)
    print(f"Wrote {PICTURE}, {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
