"""`omloop specs` writes the machine-readable specifications."""

from pathlib import Path

from ...schemas.specs import documents
from .output import DONE, print_line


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
        print_line(str(out / name))
    return DONE
