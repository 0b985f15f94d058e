"""The replay: one self-contained page that plays episodes side by side.

    tables.py               the episodes as arrays by step, which is all the data that the page holds
    maps.py, charts.py      the Bokeh figures, with their colours in look.py
    page.py                 joins them with page.html, page.css and the scripts
    player.js               the controls, which choose a step and pick a UE or a station
    maps.js, charts.js      copy that step of the tables into the maps, and that pick into the charts

Bokeh is optional, so this file and tables.py do without it.
"""

import os
from html import escape
from pathlib import Path

from hetnet_env import InputError
from hetnet_env.internal import user_path, write_file

# A notebook does not size a frame by its content, so the page lays itself out within this height.
_INLINE_HEIGHT_PX = 960


class Replay:
    """A page that replays policies side by side, as `replay` returns it. A notebook shows it inline.

    Attributes:
        html: The whole page, which needs no other file and no network.
    """

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the page, for any browser to open.

        Args:
            path: A new file, whose name ends in `.html`.

        Returns:
            The path.

        Raises:
            InputError: If the file exists, or its name has another ending.
            OSError: If writing fails. No file is then left.
        """
        file = user_path(path)
        if file.suffix.lower() != ".html":
            raise InputError(f"{file}: give the replay a name that ends in .html.")
        write_file(file, self.html.encode())
        return file

    def _repr_html_(self) -> str:
        """A frame of its own keeps the page's scripts and styles apart from the notebook's."""
        style = f"width: 100%; height: {_INLINE_HEIGHT_PX}px; border: 0"
        page = escape(self.html)
        return f'<iframe title="Replay" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return (
            f"<Replay of {len(self.html) / 1e6:.1f} MB: show it in a notebook, or call save('replay.html')>"
        )
