"""Typesets equations as MathML while the site is built, so that they need no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

# latex2mathml leaves what it does not know in the result, as if it were the name of a variable.
_NOT_UNDERSTOOD = re.compile(r"<mi>(\\\w+|&)</mi>")


def _mathml(node: nodes.Element, display: str) -> str:
    # GitHub knows this environment as `aligned`, and latex2mathml as `align*`.
    latex = node.astext().replace("{aligned}", "{align*}")
    mathml = convert(latex, display=display)
    for unknown in _NOT_UNDERSTOOD.findall(mathml):
        getLogger(__name__).warning("%s cannot be typeset in %r", unknown, latex, location=node)
    return mathml


def write_inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def write_block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="equation">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
