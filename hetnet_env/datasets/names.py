"""Makes a file's labels fit to be names."""

import unicodedata
from collections.abc import Iterable


def clean_name(label: str) -> str:
    """Returns a label as one short line of printable text."""
    printable = "".join(letter if letter.isprintable() else " " for letter in label[:180])
    return " ".join(unicodedata.normalize("NFC", printable).split())


def unique_names(labels: Iterable[str], prefix: str) -> list[str]:
    """Makes labels distinct. An empty one becomes `prefix` and its place, and a repeat gains a number."""
    repeats: dict[str, int] = {}
    for place, label in enumerate(labels):
        name = first = clean_name(label) or f"{prefix}_{place}"
        while name in repeats:
            repeats[first] += 1
            name = f"{first}_{repeats[first]}"
        repeats[name] = 1
    return list(repeats)
