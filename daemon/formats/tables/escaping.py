"""Apostrophes keep text from being taken for a formula, and from losing the spaces at its ends."""

FORMULA_MARKS = ("=", "+", "-", "@")


def guarded(text: str) -> str:
    return f"'{text}'" if _ends_at_risk(text) else f"'{text}" if _starts_at_risk(text) else text


def unguarded(cell: str) -> str:
    """Any other apostrophe stays, as in 's-Hertogenbosch."""
    if not (text := cell.strip()).startswith("'"):
        return text
    if text.endswith("'") and _ends_at_risk(text[1:-1]):
        return text[1:-1]
    return text[1:] if _starts_at_risk(text) else text


def _starts_at_risk(text: str) -> bool:
    first = text.lstrip("'")[:1]
    return first in FORMULA_MARKS or first.isspace()


def _ends_at_risk(text: str) -> bool:
    return text.rstrip("'")[-1:].isspace()
