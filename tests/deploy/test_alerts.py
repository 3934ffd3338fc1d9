"""`promtool` runs each alert on a day when all is well, and on the one that it is for."""

import re
import subprocess

import yaml

from benchmarks.processes import ROOT

RULES = ROOT / "deploy/prometheus/alerts.yaml"
REJECTED = 'omloop_events_total{outcome="rejected",type="t"'
# One sample a minute. Each alert is judged after 90.
WELL = {
    'omloop_uncovered_trips_ahead{network="n"': "0x85 3x2 0x2",
    'omloop_proposal_overdue{network="n"': "0x70 1x9 0x8 1",
    'omloop_missed_bookings{network="n"': "0x90",
    REJECTED: "0x10 1x79",
    "omloop_expired_records_total{": "0x90",
    "omloop_ready{": "1x87 0 0 1",
    "up{": "1x90",
    "omloop_partitions{": "4x90",
    "omloop_owned_partitions{": "4x88 2 2",
    'omloop_oldest_event_seconds{partition="0"': "0x88 40 40",
    "omloop_process_start_time_seconds{": "1x80 2x9",
    "omloop_log_errors_total{": "0x85 3x4",
    "omloop_rebalances_total{": "1x80 5x9",
    "omloop_fenced_total{": "0x80 1x9",
    "omloop_fallbacks_total{": "0x90",
}
UNWELL = [
    ("OmloopTripsUncovered", {'omloop_uncovered_trips_ahead{network="n"': "0x80 3x9"}),
    ("OmloopProposalOverdue", {'omloop_proposal_overdue{network="n"': "0x85 1x4"}),
    ("OmloopMaintenanceMissed", {'omloop_missed_bookings{network="n"': "0x70 1x19"}),
    ("OmloopEventsRejected", {REJECTED: "0x85 1x4"}),
    ("OmloopEventsRejected", {REJECTED: "_x86 1x4"}),
    ("OmloopEventsExpired", {"omloop_expired_records_total{": "_x86 7x4"}),
    ("OmloopDown", {"omloop_ready{": "1x84 0x5"}),
    ("OmloopDown", {"omloop_ready{": "1x84 stale"}),
    ("OmloopPartitionsUnowned", {"omloop_owned_partitions{": "4x85 2x4"}),
    ("OmloopEventsWaiting", {'omloop_oldest_event_seconds{partition="0"': "0x84 0+60x5"}),
    ("OmloopReplicaNotReady", {'up{instance="b"': "1x70 0x19"}),
    ("OmloopRestarting", {"omloop_process_start_time_seconds{": "1x80 2+1x9"}),
    ("OmloopKafkaFailing", {"omloop_log_errors_total{": "0x70 1+5x19"}),
    ("OmloopRebalancing", {"omloop_rebalances_total{": "0+1x90"}),
    ("OmloopFenced", {"omloop_fenced_total{": "0x80 1+1x9"}),
    ("OmloopSearchFailed", {"omloop_fallbacks_total{": "0x80 1x9"}),
]


def case(series, *firing):
    named = {
        name + ("" if name.endswith("{") else ",") + 'job="omloop"}': values for name, values in series.items()
    }
    check = {"expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "90m"}
    samples = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in firing]
    return {
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in named.items()],
        "promql_expr_test": [check | {"exp_samples": samples}],
    }


def test_each_alert_fires_for_its_own_trouble_only(prometheus, tmp_path):
    cases = [case(WELL), *(case(WELL | series, alert) for alert, series in UNWELL)]
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": cases}))
    done = subprocess.run(["promtool", "test", "rules", tmp_path / "test.yaml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_alert_has_a_test_and_a_remedy():
    alerts = set(re.findall(r"alert: (\w+)", RULES.read_text()))
    remedies = set(re.findall(r"^### (Omloop\w+)", (ROOT / "docs/monitoring.md").read_text(), re.MULTILINE))
    assert alerts == remedies == {alert for alert, _ in UNWELL}
