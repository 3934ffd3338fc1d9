"""The package works outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from benchmarks.processes import ROOT

FOLDERS = ("daemon", "domain", "schemas", "search")
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]


def run(*command, **more):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **more).stdout


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_the_wheel_holds_every_source_file(source, tmp_path):
    files = {
        f"omloop/{p.relative_to(source)}" for name in FOLDERS for p in (source / name).rglob("*") if p.is_file()
    }
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("omloop/")} == files


@pytest.mark.slow
def test_the_demo_runs_from_a_git_url_with_a_cold_cache(source, tmp_path):
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Source"]):
        run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *command, cwd=source)
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, f"git+{source.as_uri()}")
    run(*PIP, "--python", tmp_path / "venv/bin/python", "install", *OFFLINE, next(tmp_path.glob("*.whl")))
    shutil.rmtree(source)
    # The libraries are borrowed from this environment, whose own editable install does not come along.
    borrowed = {"PYTHONPATH": sysconfig.get_path("purelib"), "OMLOOP_CACHE_DIR": str(tmp_path / "cache")}
    output = run(tmp_path / "venv/bin/omloop", "demo", "--budget", "0.3", cwd=tmp_path, env=os.environ | borrowed)
    assert output.count("Units that change duty") == 5
    assert "Over 5 disruptions, Omloop ran" in output
