"""Makes each setting an entry of the site's search, which ranks it first and leads to its row."""

import re

from sphinx.application import Sphinx


def note_settings(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname == "settings":
        for name in re.findall(r'<a id="(\w+)">', source[0]):
            app.env.domains.standard_domain.note_object("setting", name, labelid=name)


def setup(app: Sphinx) -> None:
    app.add_crossref_type("setting", "setting", objname="setting")
    app.connect("source-read", note_settings)
