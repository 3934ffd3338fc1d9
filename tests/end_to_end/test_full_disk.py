"""The embedded log on a real file system that fills up."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from benchmarks import processes
from benchmarks.processes import OMLOOP, ROOT, wait_for
from tests.support.builders import DAY, change, encode, shuttle


def test_a_full_disk_gives_a_clear_error_and_loses_nothing_acknowledged(bubblewrap, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    small = [bubblewrap, "--die-with-parent", "--dev-bind", "/", "/", "--size", "4000000", "--tmpfs", disk]
    subprocess.run([*small, sys.executable, "-m", __name__, disk], check=True, cwd=ROOT, timeout=300)


def fill(disk):
    with suppress(OSError), (disk / "ballast").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def run_on_small_disk(disk):
    """The test itself, which runs in the mount namespace where `disk` is small."""
    scratch = disk.parent
    flags = ["--data-dir", str(disk)]

    def omloop(*arguments):
        return subprocess.run([OMLOOP, *arguments, *flags], capture_output=True, text=True)

    def publish(document):
        (scratch / "input.json").write_bytes(encode(document))
        return omloop("publish", scratch / "input.json")

    def applied():
        return json.loads(daemon.get(f"/api/plans/test/{DAY}")[1]).get("applied", {}).get("tests", [])

    assert publish(shuttle()).returncode == publish(change(id="waits", cancel=["t1"])).returncode == 0
    # The search keeps the answer back until the disk is full.
    with processes.daemon(scratch, *flags, "--budget", "3", "--method", "vns", "--idle-budget", "0") as daemon:
        wait_for(lambda: daemon.metric("omloop_index_rebuilds"), "the plan")
        fill(disk)
        refused = publish(change(id="refused"))
        assert (refused.returncode, "disk is full. Make room on its disk" in refused.stderr) == (1, True), refused
        wait_for(lambda: b"Make room on its disk" in daemon.get("/readyz")[1], "the cause")
        assert (daemon.get("/healthz")[0], daemon.get(f"/api/plans/test/{DAY}")[0]) == (200, 200)
        assert "fault    disk: 0 MiB free" in omloop("doctor").stdout
        daemon.process.kill()
    with processes.daemon(scratch, *flags, "--budget", "0.1", "--idle-budget", "0", ready=False) as daemon:
        wait_for(lambda: b"Make room on its disk" in daemon.get("/readyz")[1], "the cause after a restart")
        (disk / "ballast").unlink()
        assert publish(change(id="after")).returncode == 0
        assert wait_for(lambda: "after" in applied() and applied(), "the answers") == ["waits", "after"]
    assert "Traceback" not in daemon.output.read_text()


if __name__ == "__main__":
    run_on_small_disk(Path(sys.argv[1]))
