"""Keeps a user's text as text in a plot."""


def plot_text(text: str, max_letters: int = 60) -> str:
    """Put a text on one line, cut its middle out if it is too long, and switch off matplotlib's maths."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > max_letters:
        half = max_letters // 2
        text = f"{text[: half - 1]}\u2026{text[-half:]}"
    return text.replace("$", r"\$")
