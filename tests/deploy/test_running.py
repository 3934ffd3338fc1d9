"""The daemon as the chart starts it, watched by the real Prometheus."""

import json
import math
import re
import shutil
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import httpx
import pytest
import yaml

from benchmarks import processes
from benchmarks.processes import OMLOOP, ROOT, wait_for
from omloop.search.common.kernel_cache import cache_folder
from tests.support import secured_kafka as secured_broker
from tests.support.builders import DAY, change, encode, shuttle
from tests.support.daemon import flags

from . import image, pod

LATER = str(datetime.now(UTC).date() + timedelta(days=2))
GRAFANA_VARIABLES = {
    "$job": "omloop",
    "$namespace": ".*",
    "$network": ".*",
    "$__range": "1h",
    "$__rate_interval": "1m",
}


def values_for(address, **kafka):
    """The port and the host are the test's, since there is no pod network."""
    kafka = {"bootstrap": address.bootstrap, "prefix": address.prefix, "partitions": address.partitions} | kafka
    return {"kafka": kafka, "http": {"host": "127.0.0.1", "port": processes.free_port()}}


def with_compiled_search(folder):
    subprocess.run([OMLOOP, "demo", "--budget", "0"], check=True, capture_output=True)
    shutil.copytree(cache_folder(), folder / "cache" / cache_folder().name)
    return folder


def publish(address, folder, *documents):
    lines = (
        encode(d | {"time": datetime.now(UTC) - timedelta(seconds=1)} if "time" in d else d) for d in documents
    )
    (folder / "input.json").write_bytes(
        b"\n".join(lines)
        .replace(b'"day":"' + DAY.encode(), b'"day":"' + LATER.encode())
        .replace(f"{DAY}T".encode(), f"{LATER}T".encode())
    )
    subprocess.run([OMLOOP, "publish", folder / "input.json", *flags(address)], check=True, capture_output=True)


def served(daemon, resources, revision):
    token = pod.secrets_in(resources)["rail-omloop-token"]["token"].decode()
    url, headers = f"http://127.0.0.1:{daemon.port}/api/plans/test/{LATER}", {"authorization": f"Bearer {token}"}
    return wait_for(
        lambda: httpx.get(url, headers=headers, trust_env=False).json().get("revision") == revision, "the plan"
    )


@contextmanager
def scraping(daemon, folder):
    """With the Compose file's settings, but quicker. Yields a function that runs a query."""
    settings = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yaml").read_text())
    settings["global"] = {"scrape_interval": "250ms", "evaluation_interval": "250ms"}
    settings["rule_files"] = [str(ROOT / "deploy/prometheus" / name) for name in settings["rule_files"]]
    settings["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{daemon.port}"]}]
    (folder / "prometheus.yaml").write_text(yaml.safe_dump(settings))
    port, output = processes.free_port(), folder / "prometheus.log"
    arguments = [f"--config.file={folder}/prometheus.yaml", f"--storage.tsdb.path={folder}/tsdb"]
    with processes.running(["prometheus", *arguments, f"--web.listen-address=127.0.0.1:{port}"], output) as process:

        def query(expression):
            status, body = processes.DaemonProcess(process, port, output).get(
                f"/api/v1/query?{urlencode({'query': expression})}"
            )
            assert status in (0, 200, 503), body
            samples = json.loads(body)["data"]["result"] if status == 200 else []
            return [value for sample in samples if not math.isnan(value := float(sample["value"][1]))]

        yield query


def dashboard_queries():
    text = (ROOT / "deploy/grafana/dashboard.json").read_text()
    dashboard = json.loads(re.sub(r"\$\w+", lambda found: GRAFANA_VARIABLES.get(found[0], found[0]), text))
    choices = [re.match(r"label_values\((.*), \w+\)", entry["query"]) for entry in dashboard["templating"]["list"]]
    panels = {
        target["expr"]: panel["title"] for panel in dashboard["panels"] for target in panel.get("targets", ())
    }
    return panels | {choice[1]: "a variable" for choice in choices if choice}


def test_the_pod_answers_events_and_every_dashboard_query_has_data(
    helm, prometheus, bubblewrap, on_kafka, tmp_path
):
    resources = helm.render(values_for(on_kafka))
    with pod.daemon(resources, with_compiled_search(tmp_path), pod.checkout_as_image()) as daemon:
        daemon.wait_until_ready()
        assert "compiling" not in daemon.output.read_text(), "the cache is not used"
        assert daemon.get(f"/api/plans/test/{LATER}")[0] == 401
        with scraping(daemon, tmp_path) as query:
            publish(on_kafka, tmp_path, shuttle(spare=""))
            wait_for(lambda: query("count_over_time(omloop_uncovered_trips[1m]) > 1"), "two scrapes")
            publish(on_kafka, tmp_path, change(cancel=["t1"]), change(id="bad", cancel=["t9"]))
            assert served(daemon, resources, 1)
            wait_for(
                lambda: query('ALERTS{alertstate="firing"}') and query("omloop_batch_events_count > 0"), "the alert"
            )
            queries = dashboard_queries()
            assert [title for expression, title in queries.items() if not query(expression)] == []
            assert query(next(iter(queries))) == [1], "t2 has no train"
            alerts = (ROOT / "deploy/prometheus/alerts.yaml").read_text()
            assert [name for name in set(re.findall(r"omloop_\w+", alerts)) if not query(name)] == []
        subprocess.run(["promtool", "check", "metrics"], input=daemon.get("/metrics")[1], check=True)
        test = pod.command(resources["Pod"][0]["spec"], {}, tmp_path / "doctor", pod.checkout_as_image())
        assert "0 faults" in subprocess.check_output(test, text=True)


@pytest.mark.slow
async def test_the_pod_logs_in_with_mounted_secrets(helm, bubblewrap, tmp_path):
    (folder := tmp_path / "broker").mkdir()
    with secured_broker.broker(folder) as secured:
        address = await secured.log(*secured_broker.documented_acls("run"))
        files = {"ca": "ca.crt", "cert": "client.crt", "key": "client.key", "keyPassword": "key-password"}
        login = {"mechanism": "scram-sha-512", "username": secured_broker.USER, "password": {"secret": "kafka"}}
        tls = {name: {"secret": "kafka", "key": file} for name, file in files.items()}
        resources = helm.render(values_for(secured.through(address, "LOGIN"), tls=tls, sasl=login))
        secret = {name: (folder / name).read_bytes() for name in (*files.values(), "password")}
        with pod.daemon(resources, with_compiled_search(tmp_path), pod.checkout_as_image(), kafka=secret) as daemon:
            publish(address, tmp_path, shuttle())
            assert served(daemon, resources, 0)


@pytest.mark.slow
def test_the_image_compiles_into_the_charts_cache_while_the_probes_answer(helm, bubblewrap, on_kafka, tmp_path):
    resources = helm.render(values_for(on_kafka))
    with pod.daemon(resources, tmp_path, image.build(tmp_path / "image")) as daemon:
        wait_for(lambda: b"compiling" in daemon.get("/readyz")[1], "the compiler")
        assert daemon.get("/healthz")[0] == 200
        daemon.wait_until_ready()
        publish(on_kafka, tmp_path, shuttle())
        assert served(daemon, resources, 0)
    assert list((tmp_path / "cache").glob("kernels-*/compiled-*"))
