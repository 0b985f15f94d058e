"""Keeps a user's text as text in a plot."""


def literal(text: str, most: int = 60) -> str:
    """`text` on one line, shortened in the middle, with matplotlib's maths switched off."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > most:
        text = f"{text[: most // 2 - 1]}\u2026{text[-(most // 2) :]}"
    return text.replace("$", r"\$")
