"""Draws how each method's gap to the best known plan falls with time."""

from pathlib import Path
from statistics import mean

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from .anytime import METHODS, MOMENTS, Case
from .quality import SAME_COST

STYLES = {"auto": ("#0072b2", "-"), "vns": ("#d55e00", "--"), "milp": ("#555555", ":")}


def draw(cases: list[Case], path: Path) -> None:
    """Write a chart of the mean gap, beside one of the share of cases without a gap."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    gap_axes, share_axes = figure.subplots(1, 2, sharex=True)
    moments = np.geomspace(0.01, MOMENTS[-1], 200)
    for method in METHODS:
        gaps_by_moment = [[case.gap(method, moment) for case in cases] for moment in moments]
        colour, line_style = STYLES[method]
        style = {"label": method, "color": colour, "linestyle": line_style, "linewidth": 2}
        gap_axes.plot(moments, [mean(gaps) for gaps in gaps_by_moment], **style)
        share_axes.plot(moments, [mean(gap <= SAME_COST for gap in gaps) for gaps in gaps_by_moment], **style)
    gap_axes.set_yscale("symlog", linthresh=10)
    gap_axes.set(title="Mean cost above the best known plan", ylim=(-1, None))
    gap_axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    share_axes.set(title=f"Share of the {len(cases)} cases at the best known cost", ylim=(-0.02, 1.02))
    share_axes.yaxis.set_major_formatter(PercentFormatter(1))
    share_axes.legend(frameon=False)
    for axes in (gap_axes, share_axes):
        axes.set(xscale="log", xlabel="Seconds since the event")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
