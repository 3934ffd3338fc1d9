"""A real broker with a listener for each way to log in, which enforces ACLs."""

import base64
import json
import re
import time
import uuid
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import trustme
from aiokafka.protocol.admin import CreateAclsRequest
from cryptography.hazmat.primitives import serialization

from benchmarks import processes
from omloop.daemon.log.address import LogAddress
from omloop.daemon.log.credentials import Credentials
from omloop.daemon.log.interface import Topic
from omloop.daemon.log.kafka.topics import create_missing_topics, describe_topics
from tests.support.daemon import eventually

USER, PASSWORD, KEY_PASSWORD = "omloop", "correct-horse-7", "battery-staple-9"
PROTOCOLS = {"TLS": "SSL", "MUTUAL": "SSL", "LOGIN": "SASL_SSL"}
RESOURCES = {"topic": 2, "group": 3, "transactional-id": 5}
OPERATIONS = {"Read": 3, "Write": 4, "Create": 5}
LITERAL, PREFIXED, ALLOW = 3, 4, 3


def documented_acls(command):
    """Return the ACLs that the manual gives for a command."""
    page = (processes.ROOT / "docs/security.md").read_text()
    rows = re.findall(rf"^\| `{command}` \| (\w+) \| (\S+) \| (.*) \|$", page, re.MULTILINE)
    return [(operation, kind, name) for operation, kind, names in rows for name in re.findall("`(.*?)`", names)]


def unsigned_token(seconds=3600):
    """Return a token of the kind that a broker accepts when it has no validator of its own."""
    parts = {"alg": "none"}, {"sub": USER, "iat": time.time() - 7200, "exp": time.time() + seconds}
    return "".join(base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts)


@dataclass
class SecuredBroker:
    """A running broker, with the folder of its certificates and secrets and the port of each listener."""

    folder: Path
    open_address: str
    ports: dict

    async def log(self, *acls, without=()):
        """Create topics on which `USER` has only these permissions, and return the administrator's address."""
        address = LogAddress(bootstrap=self.open_address, prefix=f"test-{uuid.uuid4().hex[:8]}", partitions=2)
        async with address.cluster.admin() as admin:
            for operation, kind, name in acls:
                pattern = PREFIXED if name.endswith("*") else LITERAL
                resource = RESOURCES[kind], name.replace("omloop", address.prefix).rstrip("*"), pattern
                await admin._send_request(
                    CreateAclsRequest(*resource, f"User:{USER}", "*", OPERATIONS[operation], ALLOW)
                )
            await create_missing_topics(address.cluster, admin, dict.fromkeys(without, address.partitions))

            async def has_topics():
                return len(await describe_topics(address.cluster, admin)) == len(Topic) - len(without)

            # The broker applies its metadata in order, so once it has the topics it has the ACLs.
            await eventually(has_topics)
        return address

    def through(self, address, listener, **credentials):
        """Return the address of the same topics by another listener, with these credentials."""
        files = {name: self.folder / value for name, value in credentials.items() if name.endswith("_file")}
        bootstrap = f"127.0.0.1:{self.ports[listener]}"
        return replace(address, bootstrap=bootstrap, credentials=Credentials(**credentials | files))


def _write_files(folder):
    authority = trustme.CA()
    server, client = authority.issue_cert("127.0.0.1"), authority.issue_cert("client", common_name=USER)

    def key(certificate, encryption):
        loaded = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
        return loaded.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)

    contents = {
        "ca.crt": authority.cert_pem.bytes(),
        "other-ca.crt": trustme.CA().cert_pem.bytes(),
        "server.pem": key(server, serialization.NoEncryption()) + server.cert_chain_pems[0].bytes(),
        "client.crt": client.cert_chain_pems[0].bytes(),
        "client.key": key(client, serialization.BestAvailableEncryption(KEY_PASSWORD.encode())),
        "key-password": f"{KEY_PASSWORD}\n".encode(),
        "password": f"{PASSWORD}\r\n".encode(),
        "token": unsigned_token().encode(),
        "expired-token": unsigned_token(-3600).encode(),
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)


@contextmanager
def broker(folder):
    """Run the broker, and yield it."""
    _write_files(folder)
    ports = {name: processes.free_port() for name in ("PLAINTEXT", "CONTROLLER", *PROTOCOLS)}
    listeners = {name: f"{name}://127.0.0.1:{port}" for name, port in ports.items()}
    protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"} | PROTOCOLS
    login, modules = "listener.name.login", "org.apache.kafka.common.security"
    settings = f"""
        listeners={",".join(listeners.values())}
        advertised.listeners={",".join(url for name, url in listeners.items() if name != "CONTROLLER")}
        listener.security.protocol.map={",".join(f"{name}:{protocol}" for name, protocol in protocols.items())}
        authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
        super.users=User:ANONYMOUS
        connection.failed.authentication.delay.ms=0
        ssl.keystore.type=PEM
        ssl.keystore.location={folder}/server.pem
        ssl.truststore.type=PEM
        ssl.truststore.location={folder}/ca.crt
        ssl.principal.mapping.rules=RULE:^.*CN=([^,]*).*$/$1/,DEFAULT
        listener.name.mutual.ssl.client.auth=required
        {login}.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
        {login}.plain.sasl.jaas.config={modules}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";
        {login}.scram-sha-256.sasl.jaas.config={modules}.scram.ScramLoginModule required;
        {login}.scram-sha-512.sasl.jaas.config={modules}.scram.ScramLoginModule required;
        {login}.oauthbearer.sasl.jaas.config={modules}.oauthbearer.OAuthBearerLoginModule required \\
          unsecuredLoginStringClaim_sub="broker";
    """
    port_variables = {"KAFKA_PORT": str(ports["PLAINTEXT"]), "KAFKA_CONTROLLER_PORT": str(ports["CONTROLLER"])}
    with processes.broker(
        folder, KAFKA_SETTINGS=settings, KAFKA_USERS=f"{USER}:{PASSWORD}", **port_variables
    ) as address:
        yield SecuredBroker(folder, address, ports)
