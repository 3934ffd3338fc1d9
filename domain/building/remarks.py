"""Collects what an import assumed, what it left in doubt and what it skipped."""

from collections import Counter
from collections.abc import Iterator

from ..errors import quoted

MAX_DOUBTS_SHOWN = 20


class ImportRemarks:
    """The remarks that an import prints for its user.

    A remark that is made for many things is printed once, with the first of them and their number.
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first_example: dict[str, str | None] = {}
        self._doubts: dict[str, list[str]] = {}
        self._warnings: list[str] = []

    def assume(self, what: str, example: str | None = None) -> None:
        """Record that `what` was assumed, for the trip, station or other thing named `example`."""
        self._add(f"Assumed: {what}", example)

    def skip(self, what: str, example: str | None = None) -> None:
        """Record that `what` was skipped, of which `example` is one."""
        self._add(f"Skipped: {what}", example)

    def doubt(self, what: str, case: str) -> None:
        """Record that `what` is in doubt in this case. The user has to check these, so the first 20 are listed."""
        self._doubts.setdefault(what, []).append(case)

    def warn(self, text: str) -> None:
        """Record a sign that the result as a whole is wrong. It is printed last."""
        self._warnings.append(text)

    def _add(self, text: str, example: str | None) -> None:
        self._counts[text] += 1
        self._first_example.setdefault(text, example)

    def __iter__(self) -> Iterator[str]:
        """Yield the assumptions, what was skipped, the doubts and the warnings, each in the order of recording."""
        for text in sorted(self._counts, key=lambda text: text.startswith("Skipped")):
            example = self._first_example[text]
            others = self._counts[text] - 1
            if example is None:
                yield text
            elif others:
                yield f"{text}: {quoted(example)} and {others:,} more"
            else:
                yield f"{text}: {quoted(example)}"
        for what, cases in self._doubts.items():
            shown = ", ".join(map(quoted, cases[:MAX_DOUBTS_SHOWN]))
            others = len(cases) - MAX_DOUBTS_SHOWN
            yield f"In doubt: {what}: {shown}" + (f" and {others:,} more" if others > 0 else "")
        for text in self._warnings:
            yield f"Warning: {text}"
