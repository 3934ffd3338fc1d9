"""`omloop stress` tests a plan against many blockages."""

from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from ...domain.building.remarks import ImportRemarks
from ...domain.errors import Fault, InputError
from ...domain.in_force import PlanInForce
from ...domain.planning.scenarios import draw_scenarios
from ...schemas.stress import Scenario
from .. import files
from ..observability import logging_setup
from .output import DONE, INTERRUPTED, prepare_search, print_error, print_line
from .progress import interruptible, progress_display

History = Annotated[Path | None, Parameter(help="Draw the blockages from this CSV file of past disruptions.")]


def stress(
    plan: Path,
    other: Path | None = None,
    /,
    *,
    scenarios: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=1_000_000))] = 500,
    seed: int = 0,
    history: History = None,
    results: Path = Path("omloop-stress.jsonl"),
    iterations: Annotated[int, Parameter(validator=validators.Number(gte=0))] = 60,
    workers: Annotated[int | None, Parameter(validator=validators.Number(gte=1, lte=256))] = None,
) -> int:
    """Find out how a plan stands up to blockages.

    Parameters
    ----------
    plan
        A plan whose day has not begun.
    other
        A second plan for that day, to compare on the same blockages.
    scenarios
        How many blockages to draw.
    seed
        The same seed gives the same blockages and the same figures.
    results
        Each recovery is added to this file, and none that it has is worked out again.
    iterations
        The most for one recovery.
    workers
        How many processes. By default one for each core.
    """
    from ..scenarios.stress import figures
    from ..scenarios.stress.pool import RecoveryPool
    from ..scenarios.stress.results import ResultsFile, results_key

    logging_setup.configure("warning", "text")
    paths = [plan] if other is None else [plan, other]
    plans = {path: files.read_plan(path) for path in paths}
    _check_plans(plans, plan)
    blockages = draw_blockages(plans[plan], scenarios, seed, history)
    results_file = ResultsFile(results)
    digests = {path: results_key(in_force, iterations) for path, in_force in plans.items()}
    prepare_search()
    with (
        RecoveryPool(workers, iterations) as pool,
        progress_display("Recovering") as show,
        interruptible() as is_interrupted,
    ):
        for path, in_force in plans.items():
            missing = results_file.missing(digests[path], blockages)
            done = len(blockages) - len(missing)
            with files.locate_faults_in(path):
                for blockage, recovery in zip(missing, pool.recoveries(in_force, missing), strict=True):
                    results_file.append(digests[path], blockage, recovery)
                    done += 1
                    show(partial(_progress_line, path, done, len(blockages)))
                    if is_interrupted():
                        print_error(f"Stopped. {results} has what is done, so the same command goes on from here.")
                        return INTERRUPTED
    recoveries = {
        path: [results_file.recoveries[digests[path], blockage] for blockage in blockages] for path in plans
    }
    for path, in_force in plans.items():
        print_line(str(path))
        for line in figures.summary_lines(in_force.circulation.railway, blockages, recoveries[path]):
            print_line(line)
    if len(plans) > 1:
        for line in figures.comparison_lines(*recoveries.values()):
            print_line(line)
    return DONE


def draw_blockages(plan: PlanInForce, count: int, seed: int | str, history: Path | None) -> list[Scenario]:
    """Return `count` random blockages, drawn from the file `history` if given. Prints any remarks on that file."""
    from ..scenarios.stress.history import read_history

    remarks = ImportRemarks()
    past = read_history(history, plan, remarks) if history else []
    for remark in remarks:
        print_line(remark)
    return list(islice(draw_scenarios(plan, seed, past), count))


def _check_plans(plans: dict[Path, PlanInForce], first: Path) -> None:
    """Raise `InputError` unless all plans allow a stress test, are for the day of `first`, and have not begun."""
    for path, plan in plans.items():
        files.require_feature(path, plan.fleet_kind, "stress_tests", "a stress test")
    for path, plan in plans.items():
        if plan.clock is not None:
            raise InputError(Fault(str(path), "its day has begun; give the plan as loaded"))
        if plan.day != plans[first].day:
            raise InputError(Fault(str(path), f"is not for the day of {first}"))


def _progress_line(path: Path, done: int, total: int, seconds: float) -> str:
    return f"{path}: {done:,} of {total:,} blockages, {seconds:.0f} s"
