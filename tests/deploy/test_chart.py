"""The chart, through the real Helm and against the Kubernetes schemas."""

import json
import re
import subprocess

import kubernetes_validate
import pytest
import yaml
from cloudcoil.models.keda import v1alpha1 as keda
from cloudcoil.models.prometheus_operator import v1 as operator

from benchmarks.processes import OMLOOP, ROOT
from omloop.daemon.log.interface import Topic
from omloop.daemon.log.kafka.topics import COMPACTED_TOPIC_CONFIG

LEAST = {"kafka": {"bootstrap": "kafka:9092"}}
CUSTOM = {"keda.sh/v1alpha1": keda, "monitoring.coreos.com/v1": operator}
OPTIONAL = ("serviceMonitor", "prometheusRule", "dashboard", "networkPolicy", "keda")
EVERYTHING = {name: {"enabled": True} for name in OPTIONAL} | {
    "kafka": {
        "bootstrap": "kafka-1:9093, kafka-2:9094",
        "tls": {name: {"secret": "tls"} for name in ("ca", "cert", "key", "keyPassword")},
        "sasl": {"mechanism": "oauthbearer", "username": "007", "password": {"secret": "login"}}
        | {"tokenUrl": "https://login.invalid:8443/token", "scope": "kafka"},
    },
    "daemon": {"seed": 21_971_520, "budget": 45.5, "mode": "advisory", "acceptOrders": 3},
    "ingress": {"enabled": True, "host": "omloop.invalid", "tlsSecret": "site", "className": "nginx"},
    "strimzi": {"enabled": True, "cluster": "main", "config": {"max.message.bytes": 21_971_520}},
}


@pytest.fixture(scope="module")
def everything(helm):
    return helm.render(EVERYTHING)


def pod_of(resources):
    return resources["Deployment"][0]["spec"]["template"]["spec"]


def variables_of(resources):
    return {entry["name"]: entry["value"] for entry in pod_of(resources)["containers"][0]["env"]}


@pytest.mark.parametrize("values", [LEAST, EVERYTHING], ids=["least", "everything"])
def test_helm_lints_it(helm, values):
    done = helm.run("lint", "--strict", values=values)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("version", ["1.27", pytest.param("1.37", marks=pytest.mark.slow)])
def test_each_resource_passes_its_schema(everything, version):
    assert len(everything) == 13
    for kind, resources in everything.items():
        for resource in resources if kind != "KafkaTopic" else ():
            if models := CUSTOM.get(resource["apiVersion"]):
                getattr(models, kind).model_validate(resource, extra="forbid")
            else:
                kubernetes_validate.validate(resource, version, strict=True)


def test_the_schema_check_sees_a_misspelt_field(everything):
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(everything["Service"][0] | {"spec": {"prots": []}}, "1.27", strict=True)


def test_with_only_the_brokers_it_uses_the_wall_clock_and_makes_a_token(helm):
    first, second = helm.render(LEAST), helm.render(LEAST)
    assert sorted(first) == ["Deployment", "Pod", "PodDisruptionBudget", "Secret", "Service"]
    assert variables_of(first)["OMLOOP_CLOCK"] == "wall"
    assert first["Secret"][0]["data"] != second["Secret"][0]["data"]
    assert "Secret" not in helm.render(LEAST | {"http": {"token": {"secret": "mine"}}})


def test_every_variable_is_a_setting_and_a_large_number_keeps_its_digits(everything):
    flags = subprocess.check_output([OMLOOP, "run", "--help"], text=True, env={"COLUMNS": "200"})
    names = [name.removeprefix("OMLOOP_").lower().replace("_", "-") for name in variables_of(everything)]
    assert [name for name in names if f"--{name} " not in flags] == ["cache-dir"]
    assert (variables_of(everything)["OMLOOP_SEED"], variables_of(everything)["OMLOOP_KAFKA_USERNAME"]) == (
        "21971520",
        "007",
    )
    assert not re.search(r"\de\+\d", json.dumps(everything))


def test_the_grace_period_fits_the_budget(everything):
    assert pod_of(everything)["terminationGracePeriodSeconds"] == 46 + 30


def test_strimzi_gets_the_topics_that_the_daemon_would_create(everything):
    configs = {topic["spec"]["topicName"]: topic["spec"]["config"] for topic in everything["KafkaTopic"]}
    for topic in Topic:
        wanted = COMPACTED_TOPIC_CONFIG if topic.compacted else {"cleanup.policy": "delete"}
        assert wanted.items() | {("max.message.bytes", "21971520")} <= configs[f"omloop.{topic}"].items()


def test_the_network_policy_lets_it_reach_the_brokers_and_the_token(everything):
    rules = everything["NetworkPolicy"][0]["spec"]["egress"]
    assert {port["port"] for rule in rules for port in rule["ports"]} == {53, 9093, 9094, 8443}


def test_the_alerts_are_narrowed_to_the_release(everything, prometheus, tmp_path):
    spec = everything["PrometheusRule"][0]["spec"]
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(spec))
    subprocess.run(["promtool", "check", "rules", tmp_path / "rules.yaml"], check=True)
    for rule in (rule for group in spec["groups"] for rule in group["rules"]):
        assert rule["expr"].count("{") == rule["expr"].count('{job="rail-omloop", namespace="trains"') > 0
    dashboard = json.loads(everything["ConfigMap"][0]["data"]["omloop.json"])
    assert dashboard == json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "Set kafka.bootstrap"),
        (LEAST | {"replica": 3}, "'replica' not allowed"),
        (LEAST | {"daemon": {"clock": "sun"}}, "/daemon/clock"),
        (LEAST | {"daemon": {"acceptOrders": 3}}, "acceptOrders needs daemon.mode"),
        (LEAST | {"daemon": {"batch": 501}}, "/daemon/batch"),
        ({"kafka": {"bootstrap": "kafka://k:9092"}}, "/kafka/bootstrap"),
        ({"kafka": {"bootstrap": "k", "sasl": {"mechanism": "plain"}}}, "plain needs kafka.sasl.username"),
        (LEAST | {"ingress": {"enabled": True}}, "Set ingress.host"),
        (LEAST | {"prometheusRule": {"enabled": True, "overrides": {"Typo": {}}}}, "there is no alert Typo"),
    ],
)
def test_a_bad_value_is_named(helm, values, message):
    done = helm.run("template", values=values)
    assert (done.returncode, message in done.stderr) == (1, True), done.stderr


def test_the_examples_in_the_manual_render(helm):
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/kubernetes.md").read_text(), re.DOTALL)
    assert examples
    for example in examples:
        assert "Deployment" in helm.render(LEAST | yaml.safe_load(example))
