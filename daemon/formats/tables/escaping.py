"""Escapes text with apostrophes, so that it is not taken for a formula and keeps the spaces at its ends."""

FORMULA_MARKS = ("=", "+", "-", "@")


def escape(text: str) -> str:
    """Return the text with an apostrophe in front, or at both ends, if it needs that to survive in a cell."""
    if _end_needs_escape(text):
        return f"'{text}'"
    if _start_needs_escape(text):
        return f"'{text}"
    return text


def unescape(cell: str) -> str:
    """Strip a cell and undo `escape`. Any other apostrophe stays, as in 's-Hertogenbosch."""
    text = cell.strip()
    if not text.startswith("'"):
        return text
    if text.endswith("'") and _end_needs_escape(text[1:-1]):
        return text[1:-1]
    return text[1:] if _start_needs_escape(text) else text


def _start_needs_escape(text: str) -> bool:
    first = text.lstrip("'")[:1]
    return first in FORMULA_MARKS or first.isspace()


def _end_needs_escape(text: str) -> bool:
    return text.rstrip("'")[-1:].isspace()
