"""The site's configuration. Build it with `sphinx-build -W docs build/site`."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_tools"))

project = "hetnet-env"

extensions = [
    "myst_nb",
    "sphinx_copybutton",
    # These are in _tools/.
    "site_contents",
    "site_links",
    "site_math",
    "site_settings",
]
exclude_patterns = ["_tools", "**/.ipynb_checkpoints", "**/*.ipynb"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "force"  # A notebook runs whenever Sphinx reads it, which is after each edit.
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_output_stderr = "remove"  # Warnings name paths on the machine that builds the site.
nb_execution_timeout = -1  # One cell trains an agent.
highlight_language = "text"
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "furo"
html_title = "hetnet-env"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # Excerpts are fetched, which a page opened from a file may not do.
html_use_index = False
html_math_renderer = "mathml"
