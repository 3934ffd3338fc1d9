"""Structured logging to standard error, for the libraries too."""

import logging
import sys
from typing import Literal

import structlog
from structlog.typing import EventDict, Processor

LogFormat = Literal["auto", "json", "text"]
LogLevel = Literal["debug", "info", "warning", "error"]


def configure(level: LogLevel = "info", log_format: LogFormat = "auto") -> None:
    """Send all logging to standard error. The format `auto` is text on a terminal and JSON elsewhere."""
    shared: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
    ]
    renderers: list[Processor] = [structlog.processors.JSONRenderer()]
    if log_format == "text" or (log_format == "auto" and sys.stderr.isatty()):
        console = structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(), sort_keys=False, exception_formatter=structlog.dev.plain_traceback
        )
        renderers = [_escape_fields, console]
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=shared,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *renderers],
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
    """Filter out aiokafka's errors. A client that fails leaves the same error in futures that nobody awaits."""
    return not (record.exc_info and type(record.exc_info[1]).__module__.startswith("aiokafka"))


def escape_controls(text: str) -> str:
    """Escape the control characters in a user's text, so that it cannot forge a line or steer a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _escape_fields(_: object, __: str, entry: EventDict) -> EventDict:
    return {
        key: escape_controls(value) if isinstance(value, str) and key != "exception" else value
        for key, value in entry.items()
    }
