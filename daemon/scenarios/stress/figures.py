"""What recoveries add up to, in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist, fmean

import numpy as np

from ....domain.model.railway import Railway
from ....schemas.stress import Recovery, Scenario
from ...wording import counted

Z = NormalDist().inv_cdf(0.975)
WORST_NAMED = 5


def interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's, at 95%, which holds near 0 and 1 too."""
    centre = (successes + Z**2 / 2) / (trials + Z**2)
    half = Z * math.sqrt(successes * (trials - successes) / trials + Z**2 / 4) / (trials + Z**2)
    return max(0, centre - half), min(1, centre + half)


def described(railway: Railway, scenarios: Sequence[Scenario], recoveries: Sequence[Recovery]) -> Iterator[str]:
    total, further = len(recoveries), Counter(one.cancellations for one in recoveries)
    low, high = interval(further[0], total)
    share = f"{further[0] / total:.1%} of {counted(total, 'blockage')}"
    yield f"  No further cancellation: {share} (95% interval {low:.1%} to {high:.1%})"
    if failed := [f"{number} in {further[number]:,}" for number in sorted(further) if number]:
        yield f"  Further cancellations: {', '.join(failed)}"
    costs = [one.cost for one in recoveries]
    spread = zip(
        ("quarter", "median", "three quarters", "95%", "most"),
        np.quantile(costs, [0.25, 0.5, 0.75, 0.95, 1], method="inverted_cdf"),
        strict=True,
    )
    yield f"  Recovery cost: mean {fmean(costs):,.0f}, {', '.join(f'{name} {cost:,.0f}' for name, cost in spread)}"
    if unsettled := sum(not one.settled for one in recoveries):
        yield f"  In {unsettled:,} the search stopped far from its bound. More --iterations may save trips there."
    yield from _worst("Sections", lambda one: " to ".join(map(railway.name_of, one.between)), scenarios, recoveries)
    yield from _worst("Hours", lambda one: f"from {one.since.hour:02}:00", scenarios, recoveries)


def _worst(
    title: str, name_of: Callable[[Scenario], str], scenarios: Sequence[Scenario], recoveries: Sequence[Recovery]
) -> Iterator[str]:
    """By their part in the whole cost, so that a place counts as often as it is blocked."""
    groups: dict[str, list[Recovery]] = defaultdict(list)
    for scenario, recovery in zip(scenarios, recoveries, strict=True):
        groups[name_of(scenario)].append(recovery)
    costs = Counter({name: round(sum(one.cost for one in group)) for name, group in groups.items()})
    if not costs.total():
        return
    worst = costs.most_common(WORST_NAMED)
    width = max(len(title) + 15, *(len(name) + 2 for name, _ in worst))
    yield f"  {f'{title} that hurt most':<{width}}  of the cost  blockages  with a cancellation"
    for name, cost in worst:
        failing = fmean(one.cancellations > 0 for one in groups[name])
        yield f"    {name:<{width - 2}}  {cost / costs.total():>11.0%}  {len(groups[name]):>9,}  {failing:>19.0%}"


def compared(first: Sequence[Recovery], second: Sequence[Recovery]) -> Iterator[str]:
    """Scenario by scenario, which leaves out what the two have in common."""
    changes = [(b.cancellations == 0) - (a.cancellations == 0) for a, b in zip(first, second, strict=True)]
    low, high = (100 * end for end in _mean_within(changes))
    yield (
        f"The second plan saves {changes.count(1):,} of the blockages and loses {changes.count(-1):,}: "
        f"{100 * fmean(changes):+.1f} points (95% interval {low:+.1f} to {high:+.1f})."
    )
    low, high = _mean_within(costs := [b.cost - a.cost for a, b in zip(first, second, strict=True)])
    yield f"Its mean recovery cost differs by {fmean(costs):+,.0f} (95% interval {low:+,.0f} to {high:+,.0f})."


def _mean_within(values: Sequence[float]) -> tuple[float, float]:
    half = Z * float(np.std(values)) / math.sqrt(max(1, len(values) - 1))
    return fmean(values) - half, fmean(values) + half
