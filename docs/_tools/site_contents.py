"""Makes the site's contents from the tables of each index.md, which serve as contents in the repository."""

from pathlib import Path

from manual import DOCS, listed_pages, relative_path
from site_links import place_on_site
from sphinx.application import Sphinx


def add_toctrees(app: Sphinx, docname: str, source: list[str]) -> None:
    index = DOCS / f"{docname}.md"
    if index.name != "index.md":
        return
    for heading, listed in listed_pages(index).items():
        entries = [
            f"{title} <{relative_path(place_on_site(page).with_suffix(''), index)}>"
            for title, page in listed.items()
        ]
        options = [":hidden:", f":caption: {heading}"] if heading else [":hidden:"]
        lines = ["", "```{toctree}", *options, "", *entries, "```", ""]
        source[0] += "\n".join(lines)


def add_missing_title(app: Sphinx, docname: str, source: list[str]) -> None:
    """Names a bare table, as a command writes it, after its file. Sphinx lists no page without a title."""
    if source[0].startswith("|"):
        source[0] = f"# {Path(docname).name.capitalize()}\n\n{source[0]}"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_missing_title)
    app.connect("source-read", add_toctrees)
