from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from ...domain.building.remarks import ImportRemarks
from ...domain.errors import Fault, InputError
from ...domain.in_force import PlanInForce
from ...domain.planning import scenarios as drawing
from ...schemas.stress import Scenario
from .. import files
from ..observability import logging_setup
from .output import DONE, INTERRUPTED, complain, prepare_search, say
from .progress import interruptible, progress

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
    from ..scenarios.stress.results import Results, digest

    logging_setup.configure("warning", "text")
    plans = {path: files.read_plan(path) for path in filter(None, (plan, other))}
    for path, loaded in plans.items():
        files.require_feature(path, loaded.fleet_kind, "stress_tests", "a stress test")
    for path, one in plans.items():
        if one.clock is not None or one.day != plans[plan].day:
            cause = "its day has begun; give the plan as loaded" if one.clock else f"is not for the day of {plan}"
            raise InputError(Fault(str(path), cause))
    drawn, book = list(islice(scenarios_for(plans[plan], seed, history), scenarios)), Results(results)
    keys = {path: digest(one, iterations) for path, one in plans.items()}
    prepare_search()
    with RecoveryPool(workers, iterations) as pool, progress("Recovering") as show, interruptible() as give_way:
        for path, one in plans.items():
            missing = [scenario for scenario in dict.fromkeys(drawn) if (keys[path], scenario) not in book.known]
            with files.locate_faults_in(path):
                for done, (scenario, recovery) in enumerate(
                    zip(missing, pool.recoveries(one, missing), strict=True), 1
                ):
                    book.note(keys[path], scenario, recovery)
                    show(partial(_so_far, path, len(drawn) - len(missing) + done, len(drawn)))
                    if give_way():
                        complain(f"Stopped. {results} has what is done, so the same command goes on from here.")
                        return INTERRUPTED
    found = [[book.known[key, scenario] for scenario in drawn] for key in keys.values()]
    for (path, one), recoveries in zip(plans.items(), found, strict=True):
        for line in (str(path), *figures.described(one.circulation.railway, drawn, recoveries)):
            say(line)
    for line in figures.compared(*found) if len(found) > 1 else ():
        say(line)
    return DONE


def _so_far(path: Path, done: int, total: int, seconds: float) -> str:
    return f"{path}: {done:,} of {total:,} blockages, {seconds:.0f} s"


def scenarios_for(plan: PlanInForce, seed: int | str, history: Path | None) -> Iterator[Scenario]:
    from ..scenarios.stress.history import read_history

    remarks = ImportRemarks()
    past = read_history(history, plan, remarks) if history else []
    for remark in remarks:
        say(remark)
    return drawing.draw_scenarios(plan, seed, past)
