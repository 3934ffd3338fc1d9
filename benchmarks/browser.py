"""Starts Debian's Chromium, without a window and without network calls of its own."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager

from playwright.sync_api import Browser, sync_playwright

from .processes import ROOT

FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
DRAWN_CHART = "canvas[data-window]"
"""The selector of a chart that has been drawn."""


@contextmanager
def chromium() -> Iterator[Browser]:
    """Yield a running browser, after installing Chromium if it is missing."""
    subprocess.run([ROOT / "deploy/require.sh", "chromium"], check=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        with closing(browser):
            yield browser
