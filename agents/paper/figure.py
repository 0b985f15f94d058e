"""What each of the paper's figures produces."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure


class PaperFigure(NamedTuple):
    """A drawn figure, with the header and the rows of the CSV file that holds its numbers."""

    figure: Figure
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


DrawFigure = Callable[[], PaperFigure]  # It is called once the study has run.
