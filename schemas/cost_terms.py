"""How a term of the cost is declared. The terms themselves are the fields of `report.Terms`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args, get_type_hints

from msgspec import defstruct

from .fields import Document, Weight


@dataclass(frozen=True)
class CostTerm:
    """The label of a term, and its default weight for each kind of fleet whose plans can weigh it."""

    label: str
    passenger: float | None = None
    freight: float | None = None


def declared_terms(struct: type) -> dict[str, CostTerm]:
    """Return the `CostTerm` that annotates each field of `struct`."""
    hints = get_type_hints(struct, include_extras=True)
    return {name: get_args(hint)[1] for name, hint in hints.items()}


class TermWeights(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A weight for each term of the cost."""

    if TYPE_CHECKING:

        def __getattr__(self, term: str) -> float: ...


def weights_struct(
    name: str, module: str, fleet: Literal["passenger", "freight"], terms: Iterable[tuple[str, CostTerm]]
) -> Any:
    """Return a struct with a field for each term that has a weight for this kind of fleet."""
    defaults = {term: getattr(declared, fleet) for term, declared in terms}
    fields = [(term, Weight, float(default)) for term, default in defaults.items() if default is not None]
    namespace = {"__doc__": "The weight of each term of the cost."}
    return defstruct(name, fields, bases=(TermWeights,), module=module, namespace=namespace, kw_only=True)
