"""Every setting, by topic. `combined.py` joins the topics, and `../setting.py` explains a declaration.

The first line of a topic's docstring is its heading in `docs/settings.md`, and the rest introduces its table.
"""
