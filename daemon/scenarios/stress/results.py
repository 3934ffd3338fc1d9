"""The file in which each recovery is noted as it comes, so that a test can go on after an interruption."""

import contextlib
import hashlib
from collections.abc import Iterable
from pathlib import Path

import msgspec

from ....domain.errors import Fault, InputError
from ....domain.in_force import PlanInForce
from ....schemas.stress import STRESS_FORMAT, Recovery, Result, Scenario

LINE_PREFIX = msgspec.json.encode({"format": STRESS_FORMAT}).removesuffix(b"}")


def results_key(plan: PlanInForce, iterations: int) -> str:
    """Return the key of a plan's results: a digest of the plan, without report and revision, and the iterations."""
    document = msgspec.structs.replace(plan.document(), report=None, revision=0)
    return hashlib.sha256(msgspec.json.encode((document, iterations))).hexdigest()[:16]


class ResultsFile:
    """A file of JSON Lines with the recoveries of any number of plans and tests."""

    def __init__(self, path: Path) -> None:
        """Read the file, if it exists. Raises `InputError` if it holds anything else, so that it is left alone."""
        self._path = path
        self.recoveries: dict[tuple[str, Scenario], Recovery] = {}
        """The recoveries in the file, by the plan's digest and the scenario."""
        lines = path.read_bytes().split(b"\n") if path.exists() else [b""]
        self._ends_mid_line = bool(lines[-1])
        for number, line in enumerate(lines, 1):
            could_be_result = line.startswith(LINE_PREFIX) or LINE_PREFIX.startswith(line)
            if line.strip() and not could_be_result:
                raise InputError(
                    Fault(f"{path}: line {number}", f"is no result of {STRESS_FORMAT}; choose another --results")
                )
            with contextlib.suppress(msgspec.DecodeError):  # An interruption may cut a line short.
                result = msgspec.json.decode(line, type=Result)
                self.recoveries[result.plan, result.scenario] = result.recovery

    def missing(self, plan_digest: str, scenarios: Iterable[Scenario]) -> list[Scenario]:
        """Return the scenarios from which the file has no recovery of this plan, each once."""
        return [scenario for scenario in dict.fromkeys(scenarios) if (plan_digest, scenario) not in self.recoveries]

    def append(self, plan_digest: str, scenario: Scenario, recovery: Recovery) -> None:
        """Add a recovery to the file."""
        result = Result(format=STRESS_FORMAT, plan=plan_digest, scenario=scenario, recovery=recovery)
        line = msgspec.json.encode(result) + b"\n"
        if self._ends_mid_line:
            line = b"\n" + line
        with self._path.open("ab") as file:
            file.write(line)
        self._ends_mid_line = False
        self.recoveries[plan_digest, scenario] = recovery
