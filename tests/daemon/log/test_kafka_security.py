"""Each way to log in, and the documented ACLs, on a real broker."""

import base64
import gc
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import anyio
import pytest

from benchmarks import processes
from omloop.daemon.log.interface import PUBLISHER, LogUnusable, Topic
from tests.support import secured_kafka as fixtures
from tests.support.builders import DAY, change, encode, loaded, shuttle
from tests.support.daemon import (
    LogClient,
    client_of,
    command,
    eventually,
    flags,
    networks_by_partition,
    orders_on_topic,
    plan_at,
    serving,
)
from tests.support.secured_kafka import KEY_PASSWORD, PASSWORD, USER, documented_acls, unsigned_token

TRUST = {"ca_file": "ca.crt"}
LOGIN = TRUST | {"username": USER, "password_file": "password"}
SCRAM = LOGIN | {"sasl": "scram-sha-512"}
MUTUAL = TRUST | {"cert_file": "client.crt", "key_file": "client.key", "key_password_file": "key-password"}
BEARER = TRUST | {"sasl": "oauthbearer", "token_file": "token"}
DAEMON = documented_acls("run")
WRITE_ORDERS = ("Write", "topic", "omloop.orders")
NEEDED = [acl for acl in DAEMON if acl != WRITE_ORDERS]
SLOW = pytest.mark.slow

pytestmark = pytest.mark.filterwarnings("ignore:unclosed:ResourceWarning")


@pytest.fixture(autouse=True)
def _no_warning_in_a_later_test():
    """TLS takes a round trip to close, which a command that has ended does not wait for."""
    yield
    gc.collect()


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with fixtures.broker(tmp_path_factory.mktemp("secured")) as broker:
        yield broker


@pytest.fixture
def token_endpoint():
    """A stand-in for an identity provider. It keeps what it was asked."""
    asked = []

    class Provider(BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(self.rfile.read(int(self.headers["content-length"])))
            knows = (
                self.headers["authorization"] == f"Basic {base64.b64encode(f'{USER}:{PASSWORD}'.encode()).decode()}"
            )
            self.send_response(200 if knows else 401)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": unsigned_token(), "expires_in": "3600"}).encode() * knows)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield f"http://127.0.0.1:{server.server_port}/token", asked
        server.shutdown()


async def use_every_topic(address, own):
    """As the administrator, through a daemon with its `own` way in."""
    async with client_of(address) as user, serving(own) as http:
        elsewhere = networks_by_partition(user.log)[1 - user.log.partition_of(b"test")]
        await user.send(b"poison", loaded(shuttle()), key=elsewhere.encode())
        await user.rejection()
        await plan_at(http, 0)
    async with serving(own) as http:
        return await plan_at(http, 0)


@pytest.mark.parametrize(
    ("listener", "credentials"),
    [
        pytest.param("TLS", TRUST, marks=SLOW),
        ("MUTUAL", MUTUAL),
        pytest.param("LOGIN", LOGIN | {"sasl": "plain"}, marks=SLOW),
        pytest.param("LOGIN", LOGIN | {"sasl": "scram-sha-256"}, marks=SLOW),
        ("LOGIN", SCRAM),
        pytest.param("LOGIN", BEARER, marks=SLOW),
    ],
    ids=["tls", "mutual", "plain", "scram-256", "scram-512", "bearer"],
)
async def test_the_daemon_works_with_the_documented_acls(secured, listener, credentials):
    address = await secured.log(*DAEMON)
    assert (await use_every_topic(address, secured.through(address, listener, **credentials)))["network"] == "test"


async def test_a_token_is_fetched_once_with_client_credentials(secured, token_endpoint, capsys):
    address, (url, asked) = await secured.log(*DAEMON), token_endpoint
    credentials = LOGIN | {"sasl": "oauthbearer", "token_url": url, "scope": "kafka rw"}
    await use_every_topic(address, secured.through(address, "LOGIN", **credentials))
    assert asked == [b"grant_type=client_credentials&scope=kafka+rw"]
    wrong = secured.through(address, "LOGIN", **credentials | {"password_file": "key-password"})
    assert "it answers with status 401" in (await command(capsys, "doctor", *flags(wrong)))[1]


async def test_the_other_commands_work_with_their_documented_acls(secured, tmp_path, capsys):
    (tmp_path / "event.json").write_bytes(encode(change()))
    uses = {"publish": [tmp_path / "event.json"], "tail": ["--no-follow"], "backup": ["--out", tmp_path / "out"]}
    for name, arguments in uses.items():
        own = flags(secured.through(await secured.log(*documented_acls(name)), "LOGIN", **SCRAM))
        assert (await command(capsys, name, *arguments, *own))[0] == 0
        assert (await command(capsys, "doctor", "--role", name, *own))[0] == 0
        assert (await command(capsys, "doctor", *own))[0] == 1


@pytest.mark.parametrize(
    "left_out", [pytest.param(acl, marks=[SLOW] * bool(n % 4)) for n, acl in enumerate(NEEDED)], ids=" ".join
)
async def test_each_acl_is_needed_and_the_doctor_names_it(secured, capsys, left_out):
    address = await secured.log(*(acl for acl in DAEMON if acl != left_out))
    own, (operation, kind, name) = secured.through(address, "LOGIN", **SCRAM), left_out
    status, text = await command(capsys, "doctor", *flags(own))
    grant = f"--allow-principal User:{USER} --operation {operation} --{kind} {name.rstrip('*')}"
    assert (status, text.count("permissions: this user may not")) == (1, 1)
    assert grant.replace(f"{kind} omloop", f"{kind} {address.prefix}") in text
    with anyio.fail_after(60), pytest.raises(ExceptionGroup) as refusal:
        await use_every_topic(address, own)
    assert refusal.group_contains(LogUnusable, match="omloop doctor")


@pytest.mark.parametrize(
    ("acls", "exists", "warning"),
    [
        ([], False, "missing, or hidden from this user"),
        pytest.param([("Read", "topic", "omloop.orders")], True, "this user may not write", marks=SLOW),
        pytest.param([], True, "this user may not write", marks=SLOW),
        pytest.param([WRITE_ORDERS], False, "it cannot be created", marks=SLOW),
        pytest.param([("Create", "topic", "omloop.*")], False, "this user may not write", marks=SLOW),
    ],
    ids=["as released", "read only", "hidden", "no create", "create only"],
)
async def test_without_the_orders_topic_or_its_acl_the_daemon_runs_on_and_catches_up_later(
    secured, capsys, acls, exists, warning
):
    address = await secured.log(*NEEDED, *acls, without=() if exists else (Topic.ORDERS,))
    own = secured.through(address, "LOGIN", **SCRAM)
    status, text = await command(capsys, "doctor", *flags(own))
    assert (status, warning in text, "The daemon runs without it" in text) == (0, True, True), text
    async with address.open(PUBLISHER) as log, serving(own) as http:
        await LogClient(log, {}).send(loaded(shuttle()), change(cancel=["t1"]))
        await plan_at(http, 1)
        assert list(http.daemon.status.log.unwritable) == [Topic.ORDERS]
        orders = (await http.get(f"/api/orders/test/{DAY}")).json()

    async with client_of(address) as user, serving(address):  # The administrator may create it and write it.
        published = await eventually(lambda: orders_on_topic(user.log))
    assert published == {f"test/{DAY}/{order['id']}": order for order in orders}


@pytest.mark.parametrize(
    ("listener", "credentials", "cause"),
    [
        ("TLS", {}, "needs TLS (--kafka-tls)"),
        ("PLAINTEXT", TRUST, "has no TLS"),
        ("TLS", {"ca_file": "other-ca.crt"}, "its certificate is not trusted"),
        ("MUTUAL", TRUST, "needs a client certificate"),
        ("LOGIN", TRUST, "needs SASL"),
        ("TLS", SCRAM, "this listener has no SASL"),
        ("LOGIN", SCRAM | {"password_file": "key-password"}, "it refuses the credentials"),
        ("LOGIN", LOGIN | {"sasl": "plain", "password_file": "key-password"}, "it refuses the credentials"),
        ("LOGIN", BEARER | {"token_file": "expired-token"}, "it refuses the token"),
        ("MUTUAL", MUTUAL | {"key_password_file": "password"}, "the key needs --kafka-key-password-file"),
        ("TLS", {"ca_file": "password"}, "holds no certificate in PEM form"),
        ("LOGIN", SCRAM | {"password_file": "absent"}, "absent: No such file"),
    ],
)
async def test_a_failed_login_is_explained_without_its_secret(secured, capsys, listener, credentials, cause):
    address = secured.through(await secured.log(), listener, **credentials)
    status, text = await command(capsys, "doctor", *flags(address))
    assert (status, cause in text) == (1, True), text
    assert not any(secret in text for secret in (PASSWORD, KEY_PASSWORD, unsigned_token()[:20]))


async def test_no_secret_is_in_a_debug_log_and_a_mended_password_needs_no_restart(secured, tmp_path):
    (password := tmp_path / "password").write_text("not-yet-right")
    (token := tmp_path / "token").write_text("a-token-of-some-length")
    own = secured.through(await secured.log(*DAEMON), "LOGIN", **MUTUAL | SCRAM | {"password_file": password})
    with processes.daemon(
        tmp_path, *flags(own), "--log-level", "debug", "--http-token-file", str(token), ready=False
    ) as daemon:
        processes.wait_for(lambda: b"refuses the credentials" in daemon.get("/readyz")[1], "the refusal")
        password.write_text(PASSWORD)
        daemon.wait_until_ready()
        assert daemon.get(f"/api/plans/test/{DAY}")[0] == 401
        shown = daemon.get("/readyz")[1].decode() + daemon.get("/metrics")[1].decode()
    shown += daemon.output.read_text()
    assert "SCRAM-SHA-512" in shown
    assert [s for s in ("not-yet-right", PASSWORD, KEY_PASSWORD, token.read_text()) if s in shown] == []
