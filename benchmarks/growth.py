"""Time and memory of `omloop reschedule`, as a process of its own."""

import json
import tempfile
from pathlib import Path
from statistics import median

from omloop.schemas.options import Options

from . import processes
from .networks import Network


def measure(network: Network, options: Options) -> dict[str, object]:
    """Reschedule each of the network's events by itself, and return the times and the peak memory."""
    with tempfile.TemporaryDirectory() as out:
        files = [network.plan_file, network.folder / "events.jsonl", "--out", out]
        flags = ["--each", "--budget", str(options.budget), "--method", options.method]
        peak = processes.peak_megabytes("reschedule", *files, *flags)
        reports = [json.loads(path.read_bytes())["report"] for path in Path(out).iterdir()]
    return {
        "trips": f"{len(network.plan.circulation.compositions):,}",
        "units": f"{len(network.plan.circulation.railway.units):,}",
        "proved": f"{sum(report['optimal'] for report in reports)} of {len(reports)}",
        "median seconds": round(median(report["seconds"] for report in reports), 2),
        "most": round(max(report["seconds"] for report in reports), 2),
        "peak MB": peak,
    }
