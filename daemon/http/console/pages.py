"""Builds the HTML of the console and of a report. Both are the same page, which holds all that it needs."""

import base64
import hashlib
import html
from functools import cache
from importlib.resources import files

import msgspec

from ....domain.events.decisions.orders import NOTHING_TO_RULE_OUT
from ....domain.in_force import PlanInForce
from ....schemas.report import COST_TERMS
from ... import wording
from ...rescheduling import reports
from ...storage import journal
from . import linker

ENTRY_MODULE = "app.js"
STYLES = ("console.css", "charts.css", "orders.css", "panels.css", "phone.css", "print.css")
"""In the order of the cascade."""
LIBRARIES = ("vendor/preact.js", "vendor/d3-zoom.js")
"""Plain scripts that run before the modules. `libraries.js` exports the globals that they set."""


@cache
def console_page() -> bytes:
    """Return the live console. It holds no plan, and fetches those from the daemon."""
    return _page("Omloop", None, ["The console needs JavaScript."])


def report_page(plan: PlanInForce, before: PlanInForce | None) -> bytes:
    """Return a page that shows `plan` and its changes since `before`, and needs no daemon or network."""
    report = plan.report or reports.loading_report(plan)
    entry = journal.build_entry(before, plan, report, (), whole=True)
    title = f"{plan.network} on {plan.day}, revision {plan.revision}"
    noscript_lines = [
        title,
        "Open this file in a browser to see the charts.",
        *report.news,
        wording.revision_summary(report, len(plan.circulation.uncovered)),
        *wording.explanation_lines(report),
    ]
    return _page(title, {"plan": plan.document(), "entries": [entry]}, noscript_lines)


@cache
def content_security_policy(*, is_live: bool) -> str:
    """Return the policy that lets the page run its own script and no other, and load nothing.

    The live console may also call the daemon that served it.
    """
    directives = [
        "default-src 'none'",
        f"style-src {_hash_source(_style())}",
        f"script-src {_hash_source(_script())}",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
    ]
    if is_live:
        directives.append("connect-src 'self'")
    return "; ".join(directives)


def _page(title: str, embedded_report: dict[str, object] | None, noscript_lines: list[str]) -> bytes:
    policy = content_security_policy(is_live=embedded_report is None)
    cost_labels = {name: term.label for name, term in COST_TERMS.items()}
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in noscript_lines)
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{html.escape(title)}</title>
<link rel="icon" href="data:,">
<style>{_style()}</style>
<body>
<noscript>{paragraphs}</noscript>
<div id="app"></div><div id="printed"></div>
<script id="report" type="application/json">{_json_for_html(embedded_report)}</script>
<script id="cost-labels" type="application/json">{_json_for_html(cost_labels)}</script>
<script id="unrefusable" type="application/json">{_json_for_html(NOTHING_TO_RULE_OUT)}</script>
<script>{_script()}</script>
</html>
""".encode()


def _json_for_html(content: object) -> str:
    """Return JSON that cannot end the element that holds it."""
    # In JSON a bracket can only stand within a string, where its escape means the same.
    return msgspec.json.encode(content).decode().replace("<", "\\u003c")


def _hash_source(content: str) -> str:
    """Return the expression by which a policy admits exactly this inline script or style."""
    digest = hashlib.sha256(content.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"


@cache
def _style() -> str:
    return "".join(map(_read, STYLES))


@cache
def _script() -> str:
    licences = f"/*\n{_read('vendor/LICENSES.txt')}*/"
    return "\n".join([licences, *map(_read, LIBRARIES), linker.link(ENTRY_MODULE, _read)])


def _read(name: str) -> str:
    return files(__package__).joinpath("page", *name.split("/")).read_text(encoding="utf-8")
