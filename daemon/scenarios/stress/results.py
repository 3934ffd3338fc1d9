"""The file in which each recovery is noted as it comes, so that a test can go on after an interruption."""

import contextlib
import hashlib
from pathlib import Path

import msgspec

from ....domain.errors import Fault, InputError
from ....domain.in_force import PlanInForce
from ....schemas.stress import STRESS_FORMAT, Recovery, Result, Scenario

START = msgspec.json.encode({"format": STRESS_FORMAT})[:-1]


def digest(plan: PlanInForce, iterations: int) -> str:
    document = msgspec.structs.replace(plan.document(), report=None, revision=0)
    return hashlib.sha256(msgspec.json.encode((document, iterations))).hexdigest()[:16]


class Results:
    """Of any number of plans and tests."""

    def __init__(self, path: Path) -> None:
        self._path, self.known = path, dict[tuple[str, Scenario], Recovery]()
        lines = path.read_bytes().split(b"\n") if path.exists() else [b""]
        self._is_cut = bool(lines[-1])
        for number, line in enumerate(lines, 1):
            if line.strip() and not (line.startswith(START) or START.startswith(line)):
                raise InputError(
                    Fault(f"{path}: line {number}", f"is no result of {STRESS_FORMAT}; choose another --results")
                )
            with contextlib.suppress(msgspec.DecodeError):  # An interruption may cut a line short.
                result = msgspec.json.decode(line, type=Result)
                self.known[result.plan, result.scenario] = result.recovery

    def note(self, plan: str, scenario: Scenario, recovery: Recovery) -> None:
        result = Result(format=STRESS_FORMAT, plan=plan, scenario=scenario, recovery=recovery)
        with self._path.open("ab") as file:
            file.write(b"\n" * self._is_cut + msgspec.json.encode(result) + b"\n")
        self.known[plan, scenario], self._is_cut = recovery, False
