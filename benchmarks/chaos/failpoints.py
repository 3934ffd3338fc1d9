"""Files through which a run tells its replicas where to fail."""

import os
from dataclasses import dataclass
from pathlib import Path

STEPS = ("restoring", "searching", "begun", "writing", "written", "committed")
HOLD = "hold"
WITHOUT_TRANSACTION = "CHAOS_WITHOUT_TRANSACTION"


@dataclass(frozen=True)
class Failpoints:
    """The folder with the one failpoint that is armed or triggered."""

    folder: Path

    def arm(self, step: str, action: str) -> None:
        """Make the next replica that reaches `step` do `action`, which is a signal's name or `HOLD`."""
        self.clear()
        (self.folder / "new").write_text(action)
        (self.folder / "new").rename(self.folder / step)

    def take(self, step: str) -> str | None:
        """Return the action that is armed for a step, if any. The rename lets only one process have it."""
        try:
            return (self.folder / step).rename(self.folder / f"triggered-{os.getpid()}").read_text()
        except FileNotFoundError:
            return None

    def triggered_pid(self) -> int | None:
        """Return the id of the process that has taken the failpoint, if one has."""
        return next((int(path.name.removeprefix("triggered-")) for path in self.folder.glob("triggered-*")), None)

    def is_held(self) -> bool:
        """Return whether a triggered failpoint has yet to be cleared."""
        return self.triggered_pid() is not None

    def clear(self) -> None:
        """Disarm the failpoint, and release a replica that it holds."""
        for path in self.folder.iterdir():
            path.unlink(missing_ok=True)
