"""The HTTP token, and settings that do not go together."""

import pytest

from omloop.daemon.http.auth import BearerToken
from omloop.daemon.security.secret_files import read_secret
from omloop.domain.errors import InputError
from tests.support.builders import DAY
from tests.support.daemon import command, serving

TOKEN = "0123456789abcdef"


async def test_a_token_guards_all_but_the_probes_and_metrics_and_can_be_replaced(embedded, tmp_path):
    path = tmp_path / "token"
    path.write_text(TOKEN + "\n")
    async with serving(embedded, BearerToken(path)) as http:

        async def status(route, authorization=b""):
            return (await http.get(route, headers={"authorization": authorization})).status_code

        plan = f"/api/plans/test/{DAY}"
        assert [await status(route) for route in ("/healthz", "/readyz", "/metrics")] == [200] * 3
        assert [await status(route) for route in (plan, "/", "/metrics/", f"{plan}?token={TOKEN}")] == [401] * 4
        for wrong in (TOKEN, f"Basic {TOKEN}", f"Bearer {TOKEN[1:]}", "Bearer", b"Bearer \xff"):
            assert await status(plan, wrong) == 401
        assert await status(plan, f"bearer {TOKEN}") == 404
        path.write_text("")
        assert [await status(plan, given) for given in ("Bearer", f"Bearer {TOKEN}")] == [401, 404]
        path.write_text(TOKEN.upper())
        assert [await status(plan, f"Bearer {given}") for given in (TOKEN, TOKEN.upper())] == [401, 404]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["", "\n", "\r\n\r\n"])
def test_a_secret_reads_the_same_however_it_was_saved(tmp_path, encoding, end):
    (tmp_path / "secret").write_bytes(f" pä ss {end}".encode(encoding))
    assert read_secret(tmp_path / "secret") == " pä ss "


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\n", "on one line"),
        (b"hunter\nhunter", "on one line"),
        (b"hunter\xe4", "not UTF-8"),
        (bytes(70_000), "64 KiB"),
    ],
    ids=["empty", "two lines", "latin", "large"],
)
def test_a_file_that_holds_no_secret_is_refused_without_showing_it(tmp_path, content, cause):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        read_secret(tmp_path / "secret")
    assert "hunter" not in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --http-host 0.0.0.0", "Give --http-token-file, or --http-without-token"),
        ("run --http-host ::", "Give --http-token-file"),
        ("run --kafka-tls", "need --bootstrap"),
        ("doctor --bootstrap 127.0.0.1:1 --kafka-sasl plain", "needs --kafka-username and --kafka-password-file"),
        ("doctor --bootstrap 127.0.0.1:1 --kafka-username a", "needs --kafka-sasl"),
        ("doctor --bootstrap 127.0.0.1:1 --kafka-key-file a", "give --kafka-cert-file"),
        (
            "doctor --bootstrap 127.0.0.1:1 --kafka-sasl oauthbearer",
            "one of --kafka-token-file and --kafka-token-url",
        ),
        (
            "doctor --bootstrap 127.0.0.1:1 --kafka-sasl oauthbearer --kafka-username a --kafka-password-file b "
            "--kafka-token-url http://login.invalid/token",
            "needs an https:// address",
        ),
    ],
)
async def test_unsafe_or_incomplete_settings_are_bad_usage(capsys, arguments, cause):
    status, text = await command(capsys, *arguments.split())
    assert (status, cause in text) == (2, True)


async def test_a_short_token_is_refused(tmp_path, capsys):
    (tmp_path / "token").write_text("short")
    status, text = await command(capsys, "run", "--http-token-file", tmp_path / "token")
    assert (status, "at least 16 characters" in text) == (1, True)
