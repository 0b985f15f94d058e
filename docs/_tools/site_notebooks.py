"""Shows each notebook with its outputs if it has been run since its last edit, and else without them."""

import re

from manual import DOCS
from sphinx.application import Sphinx
from sphinx.config import Config

_NOTE = """
```{note}
This notebook was not run before the site was built, so its outputs are missing.
[One command](../notebooks.md) runs it.
```
"""


def choose_sources(app: Sphinx, config: Config) -> None:
    for executed in (DOCS / "notebooks").glob("*.ipynb"):
        text = executed.with_suffix(".md")
        is_current = text.exists() and executed.stat().st_mtime >= text.stat().st_mtime
        unused = text if is_current else executed
        config.exclude_patterns.append(unused.relative_to(DOCS).as_posix())


def note_missing_outputs(app: Sphinx, docname: str, source: list[str]) -> None:
    if source[0].startswith("---\njupytext:"):
        source[0] = re.sub(r"^# .*\n", lambda title: title[0] + _NOTE, source[0], count=1, flags=re.MULTILINE)


def setup(app: Sphinx) -> None:
    app.connect("config-inited", choose_sources)
    app.connect("source-read", note_missing_outputs)
