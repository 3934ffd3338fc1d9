"""Structured logging to standard error, for the libraries too."""

import logging
import sys
from typing import Literal

import structlog
from structlog.typing import EventDict, Processor

LogFormat = Literal["auto", "json", "text"]
LogLevel = Literal["debug", "info", "warning", "error"]


def configure(level: LogLevel = "info", form: LogFormat = "auto") -> None:
    """`auto` is text on a terminal and JSON elsewhere."""
    shared: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
    ]
    render: list[Processor] = [structlog.processors.JSONRenderer()]
    if form == "text" or (form == "auto" and sys.stderr.isatty()):
        console = structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(), sort_keys=False, exception_formatter=structlog.dev.plain_traceback
        )
        render = [_escape_controls, console]
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=shared,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *render],
        )
    )
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.getLogger("numba").setLevel(logging.WARNING)
    # aiokafka reports each retry as an error. The workers say once what matters.
    logging.getLogger("aiokafka").setLevel(logging.INFO if level == "debug" else logging.CRITICAL)
    logging.getLogger("asyncio").addFilter(_is_not_from_kafka)
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )


def _is_not_from_kafka(record: logging.LogRecord) -> bool:
    """A client that fails leaves the same error in futures that nobody waits for."""
    return not (record.exc_info and type(record.exc_info[1]).__module__.startswith("aiokafka"))


def escape_controls(text: str) -> str:
    """Users' text with its control characters escaped, so that it cannot forge a line or steer a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _escape_controls(_: object, __: str, entry: EventDict) -> EventDict:
    return {key: escape_controls(v) if isinstance(v, str) and key != "exception" else v for key, v in entry.items()}
