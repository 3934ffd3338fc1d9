"""`omloop specs` writes the machine-readable specifications."""

from pathlib import Path

from ...schemas.specs import documents
from .output import DONE, say


def specs(*, out: Path) -> int:
    """Write the JSON Schema, AsyncAPI and OpenAPI documents.

    Parameters
    ----------
    out
        The folder to write them to.
    """
    out.mkdir(parents=True, exist_ok=True)
    for name, content in documents().items():
        (out / name).write_bytes(content)
        say(str(out / name))
    return DONE
