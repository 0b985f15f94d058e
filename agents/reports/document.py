"""A report's paragraphs, tables and charts as files, with a page in LaTeX and in Markdown that shows all."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .chart import Chart
from .drawing import COLUMN_IN, Styles, print_files, print_styles
from .escaping import latex_text, markdown_text, unused_file_name
from .markup import as_csv, as_latex, as_markdown
from .table import Table

Part = str | Table | Chart  # A string is a paragraph.

_PREAMBLE = rf"""\documentclass[10pt,twocolumn]{{article}}
\usepackage[letterpaper,textwidth={2 * COLUMN_IN + 0.25}in,columnsep=0.25in,textheight=9.5in]{{geometry}}
\usepackage{{booktabs,graphicx}}
\extrafloats{{500}}
\sloppy
\begin{{document}}"""


class _Rendered(NamedTuple):
    """One part's files by their endings, and what stands for it on each of the two pages."""

    files: dict[str, bytes]
    latex: str
    markdown: str


@dataclass
class Document:
    parts: dict[str, Part] = field(default_factory=dict)  # The keys are file names, without their endings.
    _stems: set[str] = field(default_factory=set)

    def new_stem(self, wanted: str) -> str:
        """Return a start for file names that no other part has."""
        stem = unused_file_name(wanted, self._stems)
        self._stems.add(stem)
        return stem

    def add(self, stem: str, name: str, part: Part) -> None:
        self.parts[f"{stem}_{name}"] = part

    def files(self) -> dict[str, bytes]:
        """Return the contents of every file, by its name."""
        charts = [part for part in self.parts.values() if isinstance(part, Chart)]
        styles = print_styles(policy for chart in charts for policy in chart.policies)
        files: dict[str, bytes] = {}
        latex_page = [_PREAMBLE]
        markdown_page = []
        for name, part in self.parts.items():
            if isinstance(part, Chart):
                rendered = _render_chart(name, part, styles)
            elif isinstance(part, Table):
                rendered = _render_table(name, part)
            else:
                rendered = _render_paragraph(name, part)
            files |= {f"{name}.{ending}": data for ending, data in rendered.files.items()}
            latex_page.append(rendered.latex)
            markdown_page.append(rendered.markdown)
        latex_page.append("\\end{document}\n")
        files["report.tex"] = "\n\n".join(latex_page).encode()
        files["report.md"] = "\n".join(markdown_page).encode()
        return files


def _render_paragraph(name: str, paragraph: str) -> _Rendered:
    markdown = f"{markdown_text(paragraph)}\n"
    files = {"tex": f"{latex_text(paragraph)}\n".encode(), "md": markdown.encode()}
    return _Rendered(files, f"\\clearpage\n\\input{{{name}}}", markdown)


def _render_table(name: str, table: Table) -> _Rendered:
    markdown = as_markdown(table)
    files = {"csv": as_csv(table), "tex": as_latex(table, name).encode(), "md": markdown.encode()}
    return _Rendered(files, f"\\input{{{name}}}", markdown)


def _render_chart(name: str, chart: Chart, styles: Styles) -> _Rendered:
    latex_lines = (
        r"\begin{figure}",
        rf"\includegraphics[width=\columnwidth]{{{name}.pdf}}",
        rf"\caption{{{latex_text(chart.caption)}}}",
        rf"\label{{fig:{name}}}",
        r"\end{figure}",
    )
    markdown = f"![]({name}.png)\n\n{markdown_text(chart.caption)}\n"
    return _Rendered(print_files(chart, styles), "\n".join(latex_lines), markdown)
