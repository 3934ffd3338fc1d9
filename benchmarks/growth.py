"""Time and memory of `omloop reschedule`, as a process of its own."""

import json
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from omloop.schemas.options import Options

from . import processes
from .networks import Network


def measure(network: Network, options: Options) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as out:
        files = [network.plan_file, network.folder / "events.jsonl", "--out", out]
        flags = ["--each", "--budget", str(options.budget), "--method", options.method]
        with subprocess.Popen(
            [processes.OMLOOP, "reschedule", *files, *flags], stdout=subprocess.DEVNULL
        ) as process:
            peak = _peak_kilobytes(process)
        reports = [json.loads(path.read_bytes())["report"] for path in Path(out).iterdir()]
    return {
        "trips": f"{len(network.plan.circulation.compositions):,}",
        "units": f"{len(network.plan.circulation.railway.units):,}",
        "proved": f"{sum(report['optimal'] for report in reports)} of {len(reports)}",
        "median seconds": round(median(report["seconds"] for report in reports), 2),
        "most": round(max(report["seconds"] for report in reports), 2),
        "peak MB": round(peak * 1024 / 1e6),
    }


def _peak_kilobytes(process: subprocess.Popen[bytes]) -> int:
    """Read while it runs: the peak that `wait` reports starts from this process's own."""
    peak = 0
    while True:
        try:
            process.wait(0.05)
            return peak
        except subprocess.TimeoutExpired:
            peak = processes.peak_kilobytes(process.pid) or peak
