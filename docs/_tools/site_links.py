"""Keeps the links that leave docs/ working on the site, which must not depend on a host for the repository.

Each file or folder that a page links to, such as an example or the changelog, gets a page of its own. Those
pages are written to docs/_repository/, which git ignores.
"""

from pathlib import Path

from manual import DOCS, ROOT, links, pages, redirect_links, relative_path
from sphinx.application import Sphinx
from sphinx.config import Config

_COPIES = DOCS / "_repository"
_LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json", ".yml": "yaml", ".cff": "yaml"}
_PICTURES = (".png", ".gif", ".svg")
_UNLISTED = "---\norphan: true\nnosearch: true\n---\n"


def place_on_site(target: Path) -> Path:
    """Returns the file within docs/ that stands for a link's target."""
    if not target.exists():
        return target  # Sphinx reports the broken link.
    if target.is_relative_to(DOCS) and target.suffix in (".md", *_PICTURES):
        return target
    # Sphinx would take the name of a page to end at a dot, and skips folders that start with one.
    name = target.relative_to(ROOT).as_posix().removesuffix(".md").replace(".", "-")
    return _COPIES / f"{name}.md"


def write_copies(app: Sphinx, config: Config) -> None:
    copies: dict[Path, str] = {}
    waiting = [target for page in pages() for target, _ in links(page)]
    while waiting:
        target = waiting.pop()
        copy = place_on_site(target)
        if copy != target and copy not in copies:
            copies[copy] = _page_for(target)
            waiting += _files_in(target)
    for old_copy in set(_COPIES.rglob("*.md")) - set(copies):
        old_copy.unlink()
    for copy, text in copies.items():
        # An unchanged file keeps its time, so that Sphinx does not read it again.
        if not copy.exists() or copy.read_text("utf-8") != text:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text, "utf-8")


def _files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("*") if file.suffix in (".md", *_PICTURES, *_LANGUAGES))


def _page_for(target: Path) -> str:
    copy = place_on_site(target)
    if target.suffix == ".md":
        return redirect_links(target.read_text("utf-8"), target, lambda to: relative_path(to, copy))
    head = f"{_UNLISTED}# `{target.relative_to(ROOT).as_posix()}`\n\n"
    if target.is_dir():
        return head + "".join(f"- [{file.name}]({relative_path(file, copy)})\n" for file in _files_in(target))
    language = _LANGUAGES.get(target.suffix, "text")
    return f"{head}```{{literalinclude}} {relative_path(target, copy)}\n:language: {language}\n```\n"


def redirect_to_copies(app: Sphinx, docname: str, source: list[str]) -> None:
    page = DOCS / f"{docname}.md"
    source[0] = redirect_links(source[0], page, lambda target: relative_path(place_on_site(target), page))


def setup(app: Sphinx) -> None:
    app.connect("config-inited", write_copies)
    app.connect("source-read", redirect_to_copies)
