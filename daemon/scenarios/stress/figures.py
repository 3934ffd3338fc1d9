"""The statistics of a stress test, in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import NormalDist, fmean

import numpy as np

from ....domain.model.railway import Railway
from ....schemas.stress import Recovery, Scenario
from ...wording import counted

Z_95 = NormalDist().inv_cdf(0.975)
QUANTILES = {"quarter": 0.25, "median": 0.5, "three quarters": 0.75, "95%": 0.95, "most": 1}
MAX_GROUPS_LISTED = 5


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Return Wilson's 95% confidence interval for a share, which holds near 0 and 1 too."""
    centre = (successes + Z_95**2 / 2) / (trials + Z_95**2)
    margin = Z_95 * math.sqrt(successes * (trials - successes) / trials + Z_95**2 / 4) / (trials + Z_95**2)
    return max(0, centre - margin), min(1, centre + margin)


def summary_lines(railway: Railway, scenarios: Sequence[Scenario], recoveries: Sequence[Recovery]) -> Iterator[str]:
    """Yield the figures of one plan: its further cancellations, its recovery costs, and what hurts most."""
    total = len(recoveries)
    by_cancellations = Counter(recovery.cancellations for recovery in recoveries)
    low, high = wilson_interval(by_cancellations[0], total)
    share = f"{by_cancellations[0] / total:.1%} of {counted(total, 'blockage')}"
    yield f"  No further cancellation: {share} (95% interval {low:.1%} to {high:.1%})"
    if failures := [f"{trips} in {count:,}" for trips, count in sorted(by_cancellations.items()) if trips]:
        yield f"  Further cancellations: {', '.join(failures)}"
    costs = [recovery.cost for recovery in recoveries]
    quantiles = np.quantile(costs, list(QUANTILES.values()), method="inverted_cdf")
    spread = ", ".join(f"{name} {cost:,.0f}" for name, cost in zip(QUANTILES, quantiles, strict=True))
    yield f"  Recovery cost: mean {fmean(costs):,.0f}, {spread}"
    if unsettled := sum(not recovery.settled for recovery in recoveries):
        yield f"  In {unsettled:,} the search stopped far from its bound. More --iterations may save trips there."
    sections = [" to ".join(map(railway.station_name, scenario.between)) for scenario in scenarios]
    yield from _costliest_groups("Sections", sections, recoveries)
    hours = [f"from {scenario.since.hour:02}:00" for scenario in scenarios]
    yield from _costliest_groups("Hours", hours, recoveries)


def _costliest_groups(title: str, group_names: Sequence[str], recoveries: Sequence[Recovery]) -> Iterator[str]:
    """Yield a table of the groups with the largest share of the cost. `group_names` has each recovery's group.

    By that measure, a place counts as often as it is blocked.
    """
    groups: dict[str, list[Recovery]] = defaultdict(list)
    for name, recovery in zip(group_names, recoveries, strict=True):
        groups[name].append(recovery)
    costs = Counter({name: round(sum(recovery.cost for recovery in group)) for name, group in groups.items()})
    if not costs.total():
        return
    costliest = costs.most_common(MAX_GROUPS_LISTED)
    heading = f"{title} that hurt most"
    width = max(len(heading), *(len(name) + 2 for name, _ in costliest))
    yield f"  {heading:<{width}}  of the cost  blockages  with a cancellation"
    for name, cost in costliest:
        failing = fmean(recovery.cancellations > 0 for recovery in groups[name])
        yield f"    {name:<{width - 2}}  {cost / costs.total():>11.0%}  {len(groups[name]):>9,}  {failing:>19.0%}"


def comparison_lines(first: Sequence[Recovery], second: Sequence[Recovery]) -> Iterator[str]:
    """Yield how a second plan differs from a first. Pairing by scenario leaves out what they have in common."""
    pairs = list(zip(first, second, strict=True))
    # A gain is 1 where only the second plan needs no further cancellation, and -1 where only the first needs none.
    gains = [int(new.cancellations == 0) - int(old.cancellations == 0) for old, new in pairs]
    low, high = _interval_of_mean(gains)
    yield (
        f"The second plan saves {gains.count(1):,} of the blockages and loses {gains.count(-1):,}: "
        f"{100 * fmean(gains):+.1f} points (95% interval {100 * low:+.1f} to {100 * high:+.1f})."
    )
    differences = [new.cost - old.cost for old, new in pairs]
    low, high = _interval_of_mean(differences)
    mean = fmean(differences)
    yield f"Its mean recovery cost differs by {mean:+,.0f} (95% interval {low:+,.0f} to {high:+,.0f})."


def _interval_of_mean(values: Sequence[float]) -> tuple[float, float]:
    """Return the 95% confidence interval of the mean, by the normal approximation."""
    margin = Z_95 * float(np.std(values)) / math.sqrt(max(1, len(values) - 1))
    return fmean(values) - margin, fmean(values) + margin
