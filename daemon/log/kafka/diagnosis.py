"""Finds out why a broker cannot be reached. aiokafka's clients only say that it cannot."""

import socket
import ssl
from typing import Any

import anyio
from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from ..credentials import Credentials
from .tokens import TokenUnavailable

TIMEOUT_SECONDS = 5


async def diagnose_connection(host: str, port: int, credentials: Credentials) -> str | None:
    """Try to connect to a broker. Return the cause of the failure with its remedy, or None if it answers."""
    connection: Any = None
    try:
        with anyio.fail_after(TIMEOUT_SECONDS):
            connection = await create_conn(host, port, client_id="omloop", **credentials.settings())
            await connection.send(MetadataRequest([]))
    except (OSError, errors.KafkaError) as error:
        return _explain(error, credentials)
    finally:
        if connection is not None:
            connection.close()
    return None


def _explain(error: Exception, credentials: Credentials) -> str:
    match error:
        case TokenUnavailable():
            return str(error.args[0])
        case socket.gaierror():
            return "that name is unknown. Check its spelling, and DNS"
        case ssl.SSLCertVerificationError():
            remedy = "Give its authority as --kafka-ca-file, and use a name that the certificate has"
            return f"its certificate is not trusted ({error.verify_message}). {remedy}"
        case errors.SaslAuthenticationFailed():
            return "it refuses the credentials. Check --kafka-username, --kafka-password-file and --kafka-sasl"
        case errors.UnsupportedSaslMechanismError():
            return f"it does not offer {credentials.sasl}. Choose another --kafka-sasl"
        case errors.IllegalSaslStateError():
            return "this listener has no SASL. Leave out --kafka-sasl, or use another port"
        case TimeoutError():
            return "it does not answer. Check the address, the firewall, and whether the listener has TLS"
        case ssl.SSLError() | ConnectionResetError() | errors.KafkaError():
            return f"it hangs up. {_hang_up_remedy(credentials)}"
    return "nothing listens there. Check the address, and that the broker runs"


def _hang_up_remedy(credentials: Credentials) -> str:
    suspects = {
        "needs TLS (--kafka-tls)": not credentials.uses_tls,
        "has no TLS": credentials.uses_tls,
        "needs a client certificate that it trusts (--kafka-cert-file)": credentials.uses_tls,
        "needs SASL (--kafka-sasl)": not credentials.sasl,
    }
    return f"Check whether the listener {', or '.join(text for text, applies in suspects.items() if applies)}"
