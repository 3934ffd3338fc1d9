"""Runs a rendered pod in bubblewrap, with its user, variables and volumes, and nothing else."""

import base64
import sys
from contextlib import contextmanager
from pathlib import Path

from benchmarks import processes

SYSTEM = ["/usr", "/bin", "/sbin", "/lib", "/lib64", "/etc/hosts", "/etc/ssl", "/etc/alternatives", sys.base_prefix]


def sandbox(*folders):
    """The start of a command whose root holds the system and these folders, read-only."""
    shown = [part for folder in (*SYSTEM, *folders) for part in ("--ro-bind-try", str(folder), str(folder))]
    return ["bwrap", "--die-with-parent", "--proc", "/proc", "--dev", "/dev", *shown]


def checkout_as_image():
    """The mounts, and the variables, that stand in for an image."""
    return sandbox(processes.ROOT, sys.prefix), {"PATH": str(Path(processes.OMLOOP).parent)}


def secrets_in(resources):
    return {
        secret["metadata"]["name"]: {key: base64.b64decode(value) for key, value in secret["data"].items()}
        for secret in resources.get("Secret", ())
    }


def command(spec, secrets, folder, image):
    (start, variables), [container], user = image, spec["containers"], spec["securityContext"]
    assert container["securityContext"]["readOnlyRootFilesystem"]
    volumes, mounts = {volume["name"]: volume for volume in spec["volumes"]}, []
    scratch = []  # The checkout may lie under /tmp, so that volume is mounted before it.
    for mount in container["volumeMounts"]:
        (place := folder / mount["name"]).mkdir(parents=True, exist_ok=True)
        volume = volumes[mount["name"]]
        for source in volume["projected"]["sources"] if "projected" in volume else [volume]:
            secret = source.get("secret", {})
            for item in secret.get("items", ()):
                (place / item["path"]).write_bytes(secrets[secret.get("secretName") or secret["name"]][item["key"]])
        bind = ["--ro-bind" if mount.get("readOnly") else "--bind", str(place), mount["mountPath"]]
        (scratch if mount["mountPath"] == "/tmp" else mounts).extend(bind)
    variables = variables | {"HOME": "/"} | {entry["name"]: entry["value"] for entry in container["env"]}
    identity = [
        "--unshare-user",
        "--uid",
        str(user["runAsUser"]),
        "--gid",
        str(user["runAsGroup"]),
        "--cap-drop",
        "ALL",
    ]
    settings = [part for name, value in variables.items() for part in ("--setenv", name, value)]
    return [
        start[0],
        *scratch,
        *start[1:],
        *mounts,
        "--remount-ro",
        "/",
        *identity,
        "--chdir",
        "/",
        "--clearenv",
        *settings,
        "omloop",
        *container["args"],
    ]


@contextmanager
def daemon(resources, folder, image, **secrets):
    spec = resources["Deployment"][0]["spec"]["template"]["spec"]
    [container], output = spec["containers"], folder / "pod.log"
    with processes.running(command(spec, secrets_in(resources) | secrets, folder, image), output) as process:
        started = processes.DaemonProcess(process, container["ports"][0]["containerPort"], output)
        processes.wait_for(
            lambda: (
                process.poll() is not None or started.get(container["startupProbe"]["httpGet"]["path"])[0] == 200
            ),
            "the startup probe",
        )
        yield started
