"""Draws gap against time."""

from pathlib import Path
from statistics import mean

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from .anytime import METHODS, MOMENTS, Case
from .quality import SAME_COST

STYLES = {"auto": ("#0072b2", "-"), "vns": ("#d55e00", "--"), "milp": ("#555555", ":")}


def draw(cases: list[Case], path: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    gap, optimal = figure.subplots(1, 2, sharex=True)
    moments = np.geomspace(0.01, MOMENTS[-1], 200)
    for method in METHODS:
        gaps = [[case.gap(method, moment) for case in cases] for moment in moments]
        style = {"label": method, "color": STYLES[method][0], "linestyle": STYLES[method][1], "linewidth": 2}
        gap.plot(moments, [mean(now) for now in gaps], **style)
        optimal.plot(moments, [mean(one <= SAME_COST for one in now) for now in gaps], **style)
    gap.set_yscale("symlog", linthresh=10)
    gap.set(title="Mean cost above the best known plan", ylim=(-1, None))
    gap.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    optimal.set(title=f"Share of the {len(cases)} cases at the best known cost", ylim=(-0.02, 1.02))
    optimal.yaxis.set_major_formatter(PercentFormatter(1))
    optimal.legend(frameon=False)
    for axes in (gap, optimal):
        axes.set(xscale="log", xlabel="Seconds since the event")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
