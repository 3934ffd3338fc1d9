"""`omloop rebalance` removes the off-balances of a circulation."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from ...domain.fleets import fleet_kind_of
from ...search.common.params import SolveParams
from .. import files
from ..observability import logging_setup
from . import plan_text
from .output import DONE, prepare_search, print_line
from .settings import check_budget


def rebalance(
    plan: Path,
    /,
    *,
    out: Path,
    method: Annotated[
        Literal["auto", "iterative", "two-phase"], Parameter(env_var="OMLOOP_REBALANCE_METHOD")
    ] = "auto",
    budget: Annotated[float, Parameter(validator=check_budget)] = 10.0,
) -> int:
    """Change a circulation so that it starts where the units are, and ends at its targets.

    Parameters
    ----------
    plan
        Its units' `start` says where they are, whatever their duties say.
    out
        Where to write the plan.
    method
        Branch and price, or one of the two heuristics of Budai et al.
    budget
        The most seconds to search.
    """
    from ...search.planning.rebalancing import rebalancer

    logging_setup.configure("warning", "text")
    document = files.read_document(plan)
    files.require_feature(plan, fleet_kind_of(document), "rebalancing", "rebalancing")
    prepare_search()
    with files.locate_faults_in(plan):
        rebalanced = rebalancer.rebalance(document, SolveParams.for_seconds(budget), method)
    files.write_plan(out, rebalanced)
    for line in plan_text.rebalancing_lines(str(out), rebalanced):
        print_line(line)
    return DONE
