"""The console and a report are one page, which holds all that it needs."""

import base64
import hashlib
import html
from functools import cache
from importlib.resources import files

import msgspec

from ....domain.in_force import PlanInForce
from ... import wording
from ...rescheduling import reports
from ...storage import journal

LIBRARIES = ("vendor/preact.js", "vendor/d3-zoom.js")
SCRIPTS = """words model line-axis canvas duty-chart line-chart station-view trip revisions what-if workspace
overview live app"""
"""In the order in which they build on each other."""


def _read(name: str) -> str:
    return files(__package__).joinpath("page", *name.split("/")).read_text(encoding="utf-8")


@cache
def _parts() -> tuple[str, str]:
    own = "\n".join(_read(f"{name}.js") for name in SCRIPTS.split())
    script = "\n".join(
        [f"/*\n{_read('vendor/LICENSES.txt')}*/", *map(_read, LIBRARIES), f'(() => {{\n"use strict";\n{own}}})();']
    )
    return _read("console.css"), script


@cache
def policy(is_live: bool) -> str:
    """It lets the page run its own script and no other, and load nothing."""
    style, script = (base64.b64encode(hashlib.sha256(part.encode()).digest()).decode() for part in _parts())
    rules = f"default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; img-src data:"
    return rules + "; base-uri 'none'; form-action 'none'" + "; connect-src 'self'" * is_live


@cache
def console_page() -> bytes:
    return _page("Omloop", None, ["The console needs JavaScript."])


def report_page(plan: PlanInForce, before: PlanInForce | None) -> bytes:
    report = plan.report or reports.loading_report(plan)
    entry = journal.entry_of(before, plan, report, (), whole=True)
    data = msgspec.json.encode({"plan": plan.document(), "entries": [entry]}).decode()
    title = f"{plan.network} on {plan.day}, revision {plan.revision}"
    summary = wording.revision_summary(report, len(plan.circulation.uncovered))
    lines = [
        title,
        "Open this file in a browser to see the charts.",
        *report.news,
        summary,
        *wording.explanation_lines(report),
    ]
    return _page(title, data, lines)


def _page(title: str, data: str | None, without_script: list[str]) -> bytes:
    style, script = _parts()
    # In JSON a bracket can only stand within a string, where its escape means the same.
    safe = (data or "null").replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy(data is None)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{html.escape(title)}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
<body>
<noscript>{"".join(f"<p>{html.escape(line)}</p>" for line in without_script)}</noscript>
<div id="app"></div><div id="printed"></div>
<script id="report" type="application/json">{safe}</script>
<script>{script}</script>
</html>
""".encode()
