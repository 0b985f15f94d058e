"""The manual's pages and the links between them. The site, the generator and the tests share this."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent

# A page is written by hand above this line, and by the generator below it.
MARKER = "<!-- Do not edit below this line: `python docs/_tools/generate.py` writes the rest. -->\n"

# Code is matched first, so that nothing within it is taken for a link.
_CODE_OR_LINK = re.compile(
    r"^ *```.*?^ *```|`[^`\n]*`|\]\((?!\w+:)(?P<path>[^)#\s]*)(?:#(?P<anchor>[^)\s]*))?\)",
    re.DOTALL | re.MULTILINE,
)
_SECTION_OR_ROW = re.compile(
    r"^## (?P<heading>.*)|^\| \[(?P<title>[^\]]+)\]\((?P<path>[^)#]+\.md)\)", re.MULTILINE
)


def pages() -> list[Path]:
    """Returns the Markdown files at the top of the repository, and those in all folders of docs/."""
    in_docs = [
        page
        for page in DOCS.rglob("*.md")
        if not any(part.startswith(("_", ".")) for part in page.relative_to(DOCS).parts)
    ]
    return [*sorted(ROOT.glob("*.md")), *sorted(in_docs)]


def links(page: Path) -> list[tuple[Path, str]]:
    """Returns the target and the anchor of each link or picture that stays within the repository."""
    matches = _CODE_OR_LINK.finditer(page.read_text("utf-8"))
    return [(_target(page, match), match["anchor"] or "") for match in matches if match["path"] is not None]


def redirect_links(text: str, page: Path, new_path: Callable[[Path], str]) -> str:
    """Returns a page's text, with each link's path replaced by what `new_path` makes of its target."""

    def redirect(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        anchor = f"#{match['anchor']}" if match["anchor"] else ""
        return f"]({new_path(_target(page, match))}{anchor})"

    return _CODE_OR_LINK.sub(redirect, text)


def listed_pages(index: Path) -> dict[str, dict[str, Path]]:
    """Returns the pages that an index.md lists, by the heading that they stand under and by their title.

    To list a page is to start a row of a table with a link to it.
    """
    sections: dict[str, dict[str, Path]] = {}
    heading = ""
    for match in _SECTION_OR_ROW.finditer(index.read_text("utf-8")):
        if match["heading"]:
            heading = match["heading"]
        else:
            sections.setdefault(heading, {})[match["title"].replace("`", "")] = _target(index, match)
    return sections


def written_part(page: Path) -> str:
    """Returns what stands above the marker in a page that has a generated part."""
    text = page.read_text("utf-8") if page.exists() else ""
    if MARKER not in text:
        raise SystemExit(f"Write the opening of {page.relative_to(ROOT)}, and end it with:\n{MARKER}")
    return text.partition(MARKER)[0]


def relative_path(target: Path, page: Path) -> str:
    """Returns the path by which a page links to a target."""
    return Path(os.path.relpath(target, page.parent)).as_posix()


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Returns a table in Markdown."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in [headings, *rows]]
    lines.insert(1, "|" + "---|" * len(headings))
    return "\n".join(lines)


def _target(page: Path, match: re.Match[str]) -> Path:
    return (page.parent / match["path"]).resolve() if match["path"] else page
