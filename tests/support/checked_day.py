"""A day whose events go through the engine, and whose revisions are checked for what can happen on a railway."""

from omloop.daemon.engine import Engine
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.physics import checks
from tests.support.physics.history import History


class CheckedDay:
    """Answers each event from the JSON of the revision before."""

    def __init__(self, document):
        self.history = History(document)
        self._engine = Engine(Options(iterations=1))

    def revision(self, event):
        """Return the JSON of the revision that an event would give."""
        self._engine.put_in_force(builders.in_force(self.history.plan.document))
        return builders.decode(self._engine.answer(builders.event(event)).plan.document())

    def report(self, event):
        """Apply an event, and return the faults of its revision."""
        self.history.record(event, self.revision(event))
        return checks.faults(self.history)
