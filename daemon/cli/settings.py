"""The settings that several commands share."""

import math
import re
import socket
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

from cyclopts import Group, Parameter, validators

from ...domain.errors import Fault, InputError
from ...schemas import limits, options
from ..log.address import LogAddress
from ..log.credentials import Credentials, SaslMechanism

MAX_BUDGET_SECONDS = 3600
MAX_PORT = 65535


def check_budget(_: object, seconds: float | None) -> None:
    """Validate a flag that gives a search its seconds."""
    if seconds is not None and not (math.isfinite(seconds) and 0 <= seconds <= MAX_BUDGET_SECONDS):
        raise ValueError(f"Give 0 to {MAX_BUDGET_SECONDS} seconds.")


def _check_bootstrap(_: object, brokers: str | None) -> None:
    if not brokers:
        return
    for broker in brokers.split(","):
        match = re.fullmatch(r"\s*(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::(\d{1,5}))?\s*", broker)
        if not match or int(match[1] or 0) > MAX_PORT:
            raise ValueError("Give HOST:PORT, or several with commas between them.")


def _check_prefix(_: object, prefix: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", prefix):
        raise ValueError("Use letters, digits, dots, dashes and underscores, as in a Kafka topic.")


def _check_network(_: object, name: str | None) -> None:
    if name is not None and not (0 < len(name) <= limits.ID_LENGTH and name.isprintable()):
        raise ValueError(f"Give 1 to {limits.ID_LENGTH} printable characters.")


class BadUsage(Exception):
    """The error for flags that are wrong, or do not go together."""


def check_policy(mode: options.Mode, accept_orders: int) -> None:
    """Raise `BadUsage` for a limit on what is accepted unasked, in the mode that accepts everything unasked."""
    if accept_orders and mode != "advisory":
        raise BadUsage("--accept-orders needs --mode advisory. In automatic mode every repair comes into force")


KAFKA_SECURITY = Group("Kafka security", sort_key=1)
Secure = Parameter(group=KAFKA_SECURITY)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class LogFlags:
    """Which log to use.

    Parameters
    ----------
    bootstrap
        Kafka brokers, as HOST:PORT. Without it, the embedded log.
    data_dir
        The folder of the embedded log.
    prefix
        Starts the name of each topic.
    partitions
        For Kafka topics that do not exist yet.
    kafka_tls
        Use TLS. A certificate file implies it.
    kafka_ca_file
        The authorities to trust, in place of the system's (PEM).
    kafka_cert_file
        The client's certificate, for mutual TLS (PEM).
    kafka_key_file
        Its key, if that is in a file of its own.
    kafka_key_password_file
        Holds the password of that key.
    kafka_sasl
        How to log in.
    kafka_username
        The user, or the OAuth client id.
    kafka_password_file
        Holds the password, or the OAuth client secret.
    kafka_token_file
        Holds the token for oauthbearer.
    kafka_token_url
        Where to get that token, with the client id and secret.
    kafka_scope
        The scope to ask for there.
    """

    bootstrap: Annotated[str | None, Parameter(validator=_check_bootstrap)] = None
    data_dir: Path = Path("omloop-data")
    prefix: Annotated[str, Parameter(validator=_check_prefix)] = "omloop"
    partitions: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=256))] = 4
    kafka_tls: Annotated[bool, Secure] = False
    kafka_ca_file: Annotated[Path | None, Secure] = None
    kafka_cert_file: Annotated[Path | None, Secure] = None
    kafka_key_file: Annotated[Path | None, Secure] = None
    kafka_key_password_file: Annotated[Path | None, Secure] = None
    kafka_sasl: Annotated[SaslMechanism | None, Secure] = None
    kafka_username: Annotated[str | None, Secure] = None
    kafka_password_file: Annotated[Path | None, Secure] = None
    kafka_token_file: Annotated[Path | None, Secure] = None
    kafka_token_url: Annotated[str | None, Secure] = None
    kafka_scope: Annotated[str | None, Secure] = None

    def address(self) -> LogAddress:
        """Return the log that the flags name. Raises `BadUsage`, or `InputError` for an unusable file."""
        credentials = Credentials(
            **{field.name: getattr(self, f"kafka_{field.name}") for field in fields(Credentials)}
        )
        if not self.bootstrap and credentials != Credentials():
            raise BadUsage("the --kafka settings need --bootstrap")
        if mistake := credentials.validation_error():
            raise BadUsage(mistake)
        credentials.settings()  # Reads the files now, so that a faulty one is named before any connection.
        return LogAddress(
            bootstrap=self.bootstrap,
            data_dir=self.data_dir,
            prefix=self.prefix,
            partitions=self.partitions,
            credentials=credentials,
        )


def listen(host: str, port: int) -> socket.socket:
    """Return a listening socket for HTTP. Raises `InputError` if the address cannot be used."""
    from ..http import server

    try:
        return server.listen(host, port)
    except OSError as error:
        raise InputError(
            Fault("cannot serve HTTP", f"{error.strerror}. Choose another --http-port or --http-host")
        ) from None


DEFAULT_LOG_FLAGS = LogFlags()

AcceptOrders = Annotated[
    int,
    Parameter(
        help="In advisory mode, accept a repair at once if it has at most so many orders and cancels no train.",
        validator=validators.Number(gte=0, lte=limits.ORDERS),
    ),
]
Budget = Annotated[float, Parameter(help="Seconds from an event to its revision.", validator=check_budget)]
MaxBudget = Annotated[
    float, Parameter(help="The most seconds for a request to reoptimize.", validator=check_budget)
]
Method = Annotated[options.Method, Parameter(help="How to search.")]
Mode = Annotated[options.Mode, Parameter(help="With advisory, a repair is a proposal until it is accepted.")]
Network = Annotated[str | None, Parameter(help="The plan's name. By default the file's.", validator=_check_network)]
Port = Annotated[int, Parameter(validator=validators.Number(gte=0, lte=MAX_PORT))]
Seed = Annotated[int, Parameter(help="Seeds the search's random choices.")]
VnsStart = Annotated[options.VnsStart, Parameter(help="The plan from which --method vns starts.")]
