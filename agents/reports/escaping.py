"""Keeps a user's text as text in LaTeX and in Markdown, and harmless in the name of a file."""

import re
import unicodedata
from collections.abc import Container

from hetnet_env.internal import warn

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in map(chr, range(0x3B1, 0x3CA))
    if letter not in "\u03bf\u03c2"  # LaTeX has no command for omicron, or for the final sigma.
}
_LATEX_ESCAPES = {
    **{letter: "\\" + letter for letter in "&%#{}"},
    # Braces keep these from forming a ligature, or an argument of the line break before them.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    **{letter: rf"\texttt{{\char{ord(letter)}}}" for letter in '"`'},
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    "$": r"$\$$",  # The text symbol comes from a font that a small installation has only as Type 3.
    "\\": r"$\backslash$",
    "_": r"\_\allowbreak{}",
    "/": r"/\allowbreak{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "\u00b1": r"$\pm$",
    "\u2212": "$-$",
}
# Beyond ASCII, pdflatex knows these letters, and these accents on a Latin letter.
_LATEX_LETTERS = "\u00df\u00e6\u00c6\u00f8\u00d8\u0142\u0141\u0153\u0152\u2013\u2014"
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"


def latex_text(text: str) -> str:
    """Escape text so that it compiles under pdflatex with no package."""
    letters = unicodedata.normalize("NFC", _one_line(text))
    escaped = "".join(map(_latex_letter, letters))
    return re.sub("-(?=-)", "-{}", escaped)  # Two hyphens would become a dash.


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~^#])", r"\\\1", _one_line(text))


def unused_file_name(wanted: str, taken: Container[str]) -> str:
    """Return a name that LaTeX and every system accept, and that is not taken."""
    plain = re.sub(r"[^a-z0-9]+", "-", wanted.lower()).strip("-")[:60] or "result"
    name = plain
    number = 1
    while name in taken:
        number += 1
        name = f"{plain}-{number}"
    return name


def _latex_letter(letter: str) -> str:
    if letter in _LATEX_ESCAPES:
        return _LATEX_ESCAPES[letter]
    if letter.isascii() or letter in _LATEX_LETTERS:
        return letter
    parts = unicodedata.normalize("NFD", letter)
    if ord(letter) < 0x180 and parts[0].isascii() and parts[-1] in _LATEX_ACCENTS:
        return letter
    warn("pdflatex lacks some letters of a name, so the .tex files give their Unicode numbers. Edit those.")
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
