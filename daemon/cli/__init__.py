"""The `omloop` command. Commands import the search only when they run, which keeps the others quick."""

import io
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version

import cyclopts

from ...domain.errors import InputError
from ..log.interface import LogUnavailable, LogUnusable, first_cause
from .backup import backup
from .bridge import bridge_gtfs_rt
from .demo import demo
from .doctor.command import doctor
from .export import export
from .import_gtfs import import_gtfs
from .imports import import_sheets
from .orders import orders
from .output import BAD_INPUT, BAD_USAGE, INTERRUPTED, print_error, print_faults
from .plan import plan
from .publish import publish
from .rebalance import rebalance
from .replan import replan
from .report import report
from .reschedule import reschedule
from .run import run
from .settings import BadUsage
from .simulate import simulate
from .specs import specs
from .stress import stress
from .tail import tail
from .validate import validate

app = cyclopts.App(
    name="omloop",
    help="Reschedules railway rolling stock within seconds of a disruption.",
    version=lambda: version("omloop"),
    config=cyclopts.config.Env("OMLOOP_", command=False),
    default_parameter=cyclopts.Parameter(negative=()),
    result_action="return_value",
)
COMMANDS: dict[str, tuple[Callable[..., int], ...]] = {
    "To begin": (demo, validate),
    "For dispatchers": (reschedule, orders, report, tail, simulate),
    "For planners": (import_gtfs, import_sheets, plan, replan, rebalance, stress, export),
    "For those who run it": (run, publish, bridge_gtfs_rt, doctor, backup, specs),
}


def _register_commands() -> None:
    """Add the commands to the app, so that `--help` lists them as `COMMANDS` does."""
    for group_number, (title, commands) in enumerate(COMMANDS.items()):
        group = cyclopts.Group(title, sort_key=group_number)
        for position, command in enumerate(commands):
            name = "import" if command is import_sheets else None  # A keyword cannot name a function.
            app.command(command, name=name, group=group, sort_key=position)
    about = cyclopts.Group("About", sort_key=len(COMMANDS))
    app["--help"].group = about
    app["--version"].group = about


_register_commands()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. An error that the user can mend is printed without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names may hold letters that the locale lacks.
    try:
        return int(app(arguments, exit_on_error=False) or 0)
    except cyclopts.CycloptsError:
        return BAD_USAGE
    except BadUsage as error:
        print_error(str(error))
        return BAD_USAGE
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        cause = first_cause(error)
        if isinstance(cause, InputError):
            print_faults(cause)
        elif isinstance(cause, LogUnavailable | LogUnusable):
            print_error(str(cause))
        elif isinstance(cause, BrokenPipeError):
            sys.stderr.close()
        elif isinstance(cause, OSError):
            print_error(f"{cause.filename}: {cause.strerror}" if cause.filename else str(cause))
        else:
            raise
        return BAD_INPUT
