"""What an import assumed and what it skipped."""

from collections import Counter
from collections.abc import Iterator

from ..errors import quoted


class ImportRemarks:
    """A remark that is made for many things is said once, with their number and the first of them."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str | None] = {}

    def assume(self, what: str, example: str | None = None) -> None:
        self._add(f"Assumed: {what}", example)

    def skip(self, what: str, example: str | None = None) -> None:
        self._add(f"Skipped: {what}", example)

    def _add(self, text: str, example: str | None) -> None:
        self._counts[text] += 1
        self._first.setdefault(text, example)

    def __iter__(self) -> Iterator[str]:
        for text in sorted(self._counts, key=lambda text: text[0]):
            if (first := self._first[text]) is None:
                yield text
            else:
                more = self._counts[text] - 1
                yield f"{text}: {quoted(first)}{f' and {more:,} more' if more else ''}"
