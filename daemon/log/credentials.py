"""The credentials for Kafka. Files are read again for each new client, so secrets can rotate."""

import ssl
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from ...domain.errors import Fault, InputError
from ..security.secret_files import read_secret
from .kafka.tokens import TokenEndpoint, TokenFile

SaslMechanism = Literal["plain", "scram-sha-256", "scram-sha-512", "oauthbearer"]


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """The TLS and SASL settings, one for each `--kafka-` flag."""

    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password_file: Path | None = None
    sasl: SaslMechanism | None = None
    username: str | None = None
    password_file: Path | None = None
    token_file: Path | None = None
    token_url: str | None = None
    scope: str | None = None

    @property
    def uses_tls(self) -> bool:
        """Whether TLS is asked for, or implied by a certificate."""
        return bool(self.tls or self.ca_file or self.cert_file)

    def validation_error(self) -> str | None:
        """Return why these settings do not go together, or None if they do."""
        if (self.key_file or self.key_password_file) and not self.cert_file:
            return "a key needs its certificate: give --kafka-cert-file"
        if (self.token_file or self.token_url or self.scope) and self.sasl != "oauthbearer":
            return "a token needs --kafka-sasl oauthbearer"
        if self.sasl is None:
            return "a user name or password needs --kafka-sasl" if self.username or self.password_file else None
        if self.sasl == "oauthbearer" and bool(self.token_file) == bool(self.token_url):
            return "--kafka-sasl oauthbearer needs one of --kafka-token-file and --kafka-token-url"
        if not self.token_file and not (self.username and self.password_file):
            return f"--kafka-sasl {self.sasl} needs --kafka-username and --kafka-password-file"
        return TokenEndpoint.url_error(self.token_url) if self.token_url else None

    def settings(self) -> dict[str, object]:
        """Return the keyword arguments for aiokafka's clients. Raises `InputError` if a file will not do."""
        transport = "SSL" if self.uses_tls else "PLAINTEXT"
        protocol = f"SASL_{transport}" if self.sasl else transport
        settings: dict[str, object] = {"security_protocol": protocol}
        if self.uses_tls:
            settings["ssl_context"] = self._ssl_context()
        if self.sasl:
            settings["sasl_mechanism"] = self.sasl.upper()
        password = read_secret(self.password_file) if self.password_file else None
        if self.token_file:
            read_secret(self.token_file)  # A bad file is reported now, not at the first connection.
            settings["sasl_oauth_token_provider"] = TokenFile(self.token_file)
        elif self.token_url:
            settings["sasl_oauth_token_provider"] = self._token_endpoint
        elif self.sasl:
            settings |= {"sasl_plain_username": self.username, "sasl_plain_password": password}
        return settings

    @cached_property
    def _token_endpoint(self) -> TokenEndpoint:
        """The one endpoint for all clients, so that they share its token."""
        assert self.password_file is not None
        return TokenEndpoint(
            self.token_url or "", self.username or "", self.password_file, self.scope, self.ca_file
        )

    def _ssl_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise _unusable_file_error(error, "holds no certificate in PEM form", self.ca_file) from None
        if self.cert_file:
            password = read_secret(self.key_password_file) if self.key_password_file else ""
            try:
                context.load_cert_chain(self.cert_file, self.key_file, password)
            except OSError as error:
                cause = "not a certificate with its key in PEM form, or the key needs --kafka-key-password-file"
                raise _unusable_file_error(error, cause, self.cert_file, self.key_file) from None
        return context


def _unusable_file_error(error: OSError, cause: str, *paths: Path | None) -> InputError:
    place = " and ".join(str(path) for path in paths if path)
    return InputError(Fault(place, cause if isinstance(error, ssl.SSLError) else error.strerror or cause))
