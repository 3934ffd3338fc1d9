"""Reads the parameters in the address of a route."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from ....domain.errors import Fault, InputError, quoted
from ...records.open_orders import OrderFilter

DEFAULT_ENTRIES = 100
MAX_ENTRIES = 500
"""In one response, unless they are brief."""

Query = Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class JournalPage:
    """Says which of a journal's entries are wanted, and whether in brief."""

    after: int | None
    before: int | None
    limit: int | None
    is_brief: bool

    @classmethod
    def of(cls, query: Query) -> Self:
        """Read the parameters of the revisions route. Raises `InputError`."""
        is_brief = bool(_flag(query, "brief"))
        limit = _integer(query, "limit", "a whole number")
        if limit is not None and (limit < 1 or (limit > MAX_ENTRIES and not is_brief)):
            raise InputError(Fault("limit", f"give a number from 1 to {MAX_ENTRIES}"))
        return cls(
            after=_integer(query, "after", "a revision's number"),
            before=_integer(query, "before", "a revision's number"),
            limit=limit,
            is_brief=is_brief,
        )

    def select(self, revisions: Iterable[int]) -> list[int]:
        """Return those of these ascending revisions that are on the page."""
        within = [
            revision
            for revision in revisions
            if (self.after is None or revision > self.after) and (self.before is None or revision < self.before)
        ]
        if self.limit is None:
            return within if self.is_brief else within[-DEFAULT_ENTRIES:]
        return within[-self.limit :] if self.after is None else within[: self.limit]


def order_filter(query: Query) -> OrderFilter:
    """Read the parameters of the orders route. Raises `InputError`."""
    return OrderFilter(
        station=query.get("station") or None,
        minutes=_minutes(query, "minutes"),
        begin_minutes=_minutes(query, "begin_minutes"),
        released=_flag(query, "released"),
        done=bool(_flag(query, "done")),
    )


# A parameter that is empty counts as one that is left out, as a form sends it.


def _integer(query: Query, name: str, expected: str) -> int | None:
    try:
        return int(query[name]) if query.get(name) else None
    except ValueError:
        raise _parameter_error(query, name, expected) from None


def _minutes(query: Query, name: str) -> float | None:
    try:
        return float(query[name]) if query.get(name) else None
    except ValueError:
        raise _parameter_error(query, name, "a number of minutes") from None


def _flag(query: Query, name: str) -> bool | None:
    try:
        return {"": None, "true": True, "1": True, "false": False, "0": False}[query.get(name, "").lower()]
    except KeyError:
        raise _parameter_error(query, name, "true or false") from None


def _parameter_error(query: Query, name: str, expected: str) -> InputError:
    return InputError(Fault(name, f"give {expected} (found {quoted(query[name])})"))
