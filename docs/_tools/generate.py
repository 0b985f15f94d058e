"""Writes every part of the manual that follows from the code or from docs/scores.json.

Run `python docs/_tools/generate.py`. With `--pictures`, it also draws the presets' pictures again.
"""

import argparse
from pathlib import Path

import api_pages
import cli_page
import preset_pages
from manual import DOCS, MARKER, written_part

from hetnet_env.config import generate as settings_files


def generated_pages() -> dict[Path, str]:
    """Returns the text that each page with a generated part should have."""
    env_pages = [page for page in sorted((DOCS / "envs").glob("*.md")) if page.name != "index.md"]
    parts = {
        **api_pages.generated_parts(),
        **preset_pages.generated_parts(),
        **dict.fromkeys(env_pages, preset_pages.default_scores()),
        DOCS / "cli.md": cli_page.generated_part(),
    }
    return {page: f"{written_part(page)}{MARKER}\n{part}\n" for page, part in parts.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", action="store_true", help="also draw the presets' pictures")
    if parser.parse_args().pictures:
        preset_pages.draw_pictures()
    for path, text in (settings_files.generated_files() | generated_pages()).items():
        if path.read_text("utf-8") != text:
            path.write_text(text, "utf-8", newline="\n")
            print(f"Wrote {path}")


if __name__ == "__main__":
    main()
