"""python -m benchmarks.chaos: exits with 1 if a promise is broken."""

import sys
import tempfile
from pathlib import Path

import cyclopts

from omloop.daemon.cli.output import prepare_search, print_error
from omloop.daemon.observability import logging_setup

from ..tables import table
from .run import run


def main(*, faults: int = 200, seed: int = 1, transaction: bool = True, keep: Path | None = None) -> None:
    """Run three replicas and a broker through seeded faults.

    Parameters
    ----------
    transaction
        Without it, the run should fail.
    keep
        A new folder for the logs and the broker's data.
    """
    logging_setup.configure("error")
    prepare_search()
    if keep:
        keep.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        result = run((keep or Path(scratch)).absolute(), seed, faults, transaction, print_error)
    table([(str(seed), result.row())], "seed")
    sys.exit(bool(result.breaches))


cyclopts.run(main)
