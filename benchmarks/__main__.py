"""python -m benchmarks [FOLDER ...]: prints each measurement as a Markdown table."""

import platform
import tempfile
from pathlib import Path
from typing import Literal

import cyclopts

from omloop.daemon.cli.output import prepare_search
from omloop.daemon.observability import logging_setup
from omloop.schemas.options import Method, Options

from . import (
    anytime,
    blocking,
    burst,
    console,
    copies,
    day,
    failover,
    fleet_rules,
    flexible_turning,
    growth,
    kernels,
    latency,
    networks,
    orders,
    partial_service,
    planning,
    processes,
    quality,
    rebalancing,
    rivals,
    robustness,
    waiting,
)
from .tables import table

Part = Literal[
    "quality",
    "replay",
    "orders",
    "kernels",
    "daemon",
    "memory",
    "anytime",
    "day",
    "blocking",
    "partial",
    "waiting",
    "rules",
    "turning",
    "rivals",
    "failover",
    "burst",
    "planning",
    "feeds",
    "console",
    "rebalance",
    "stress",
    "robust",
]
GENERATED_LINES = (4, 47)


def main(
    *folders: Path,
    only: tuple[Part, ...] = ("quality", "kernels", "daemon"),
    generate: tuple[int, ...] = (),
    budget: float = 2.0,
    method: Method = "auto",
    flexible: bool = False,
    seed: int = 1,
    every: int = 1,
    times: int = 1,
    plot: Path | None = None,
    between: tuple[str, str] | None = None,
    feed: tuple[str, ...] = (),
    days: Path = Path("days"),
) -> None:
    """Measure Omloop on the networks in FOLDERS.

    Parameters
    ----------
    only
        The parts to run. The turning part is Table 8 of the VNS paper, with the budget as its time limit.
    generate
        Also generate a network with this many lines, of about 100 trips each.
    every
        In the anytime, memory, rivals, rules, turning and waiting parts, take only every so many cases.
    times
        For the memory part: make each network of this many copies.
    plot
        Where the anytime part saves its picture.
    between
        The two stations for the blocking part. Without it, the ends of the busiest section.
    feed
        For the feeds part: a GTFS feed and its day, like sncb.zip@2019-06-05.
    days
        For the replay and orders parts: a folder with a day of events for some networks, as NETWORK.jsonl.
    """
    logging_setup.configure("error")
    prepare_search()
    options = Options(budget=budget, method=method, seed=seed)
    print(f"Python {platform.python_version()} on {platform.machine()}, {options}")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for lines in generate or (() if folders else GENERATED_LINES):
            networks.generate(scratch / f"generated-{lines:03}", lines)
        if not (found := list(networks.find([*folders, scratch]))):
            raise SystemExit("No folder there holds a plan.json or plan.json.gz.")
        if "quality" in only:
            table((network.name, quality.measure(network, options, flexible)) for network in found)
        if "replay" in only:
            played = [(network, days / f"{network.name}.jsonl") for network in found]
            table((n.name, quality.replay(n, options, path)) for n, path in played if path.exists())
        if "orders" in only:
            played = [(network, days / f"{network.name}.jsonl") for network in found]
            table(row for n, path in played if path.exists() for row in orders.measure(n, options, path))
        if "kernels" in only:
            table((network.name, kernels.measure(network)) for network in found)
        if "daemon" in only:
            with processes.broker(scratch) as address:
                table((network.name, latency.measure(network, options, address, scratch)) for network in found)
        if "memory" in only:
            large = (copies.write_copies(n, times, every, scratch / "copies" / n.name) for n in found)
            table((network.name, growth.measure(network, options)) for network in large)
        if "rivals" in only:
            table(rivals.measure(network, every) for network in found)
        if "day" in only:
            with processes.broker(scratch) as address:
                table((network.name, day.measure(network, options, address)) for network in found)
        if "failover" in only:
            with processes.broker(scratch) as address:
                table((network.name, failover.measure(network, options, address, scratch)) for network in found)
        if "burst" in only:
            with processes.broker(scratch) as address:
                table(row for network in found for row in burst.measure(network, options, address, scratch))
        if "blocking" in only:
            table(row for network in found for row in blocking.measure(network, options, between))
        if "partial" in only:
            table(row for network in found for row in partial_service.measure(network, options, seed=seed))
        if "waiting" in only:
            table(row for network in found for row in waiting.measure(network, options, every))
        if "rules" in only:
            table(row for network in found for row in fleet_rules.measure(network, options, every))
        if "turning" in only:
            table(flexible_turning.measure(network, budget, seed, every) for network in found)
        if "planning" in only:
            table(row for network in found for row in planning.measure(network, seed))
        if "console" in only:
            table((network.name, console.measure(network, scratch)) for network in found)
        if "rebalance" in only:
            table(
                (row for network in found for row in rebalancing.measure(network.plan.document(), budget)), "method"
            )
        if "stress" in only:
            table(
                (n.name, robustness.measure_stress_test(n.plan_file, robustness.PAPER_SCENARIO_COUNT, scratch))
                for n in found
            )
        if "robust" in only:
            table(row for network in found for row in robustness.measure(network, scratch))
        if "feeds" in only:
            feeds = [(Path(path), when) for path, _, when in (text.rpartition("@") for text in feed)]
            table(((path.stem, planning.measure_feed(path, when)) for path, when in feeds), "feed")
        if "anytime" in only:
            cases = [case for network in found for case in anytime.measure(network, seed, every)]
            table(anytime.gap_rows(cases))
            table(anytime.speed_up_rows(cases), "time")
            table(anytime.contribution_rows(cases), "source")
            if plot:
                from .plot import draw

                draw(cases, plot)


if __name__ == "__main__":
    cyclopts.run(main)
