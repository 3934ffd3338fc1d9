"""Makes transitions of the links that a feed shows, and settles those that conflict."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ....domain.building.linking import TripLinker
from ....domain.building.remarks import ImportRemarks
from ....domain.model import geography
from ....schemas.trips import Trip
from .links import MAX_PORTION_WAIT_SECONDS, LinkSource, StatedLink, go_different_ways

CERTAIN_SOURCES = (LinkSource.SAME_TRIP, LinkSource.TRANSFER)
"""The links that may make a train split or combine, whatever the portions do."""


def add_transitions(linker: TripLinker, links: Sequence[StatedLink], remarks: ImportRemarks) -> None:
    """Link the trips. Those of a train that splits or combines come first, since they need the longest trains."""
    groups = list(_consistent_groups(linker.trips, links, remarks))
    for first, second in (group for group in groups if len(group) == 2):
        arriving = tuple(dict.fromkeys((first.first, second.first)))
        departing = tuple(dict.fromkeys((first.second, second.second)))
        if obstacle := linker.link_portions(arriving, departing):
            remarks.skip(f"portions where {obstacle}, after", second.first)
            groups.append([first])
        else:
            remarks.assume(
                "that the first portion to arrive or leave is ahead, in splits and combinations", first.first
            )
    for (link,) in (group for group in groups if len(group) == 1):
        if obstacle := linker.link(link.first, link.second, link.turning):
            remarks.skip(f"{link.source} where the next trip {obstacle}, after", link.first)
        elif link.source is LinkSource.NUMBER:
            remarks.assume("a through train, where the next trip has the same number, after", link.first)


def _consistent_groups(
    trips: Mapping[str, Trip], links: Sequence[StatedLink], remarks: ImportRemarks
) -> Iterator[list[StatedLink]]:
    """Yield each plain link alone, and the two links of a split or a combination together.

    Links are taken by their source and then by their wait. One is skipped if a plan cannot hold it with the others.
    """
    rank = {source: rank for rank, source in enumerate(LinkSource)}
    after: dict[str, list[StatedLink]] = defaultdict(list)
    before: dict[str, list[StatedLink]] = defaultdict(list)
    groups: list[list[StatedLink]] = []
    certain = {(link.first, link.second) for link in links if link.source in CERTAIN_SOURCES}
    successors = Counter(first for first, _ in certain)
    predecessors = Counter(second for _, second in certain)
    # Where trains exchange portions, each goes on whole as one of the next.
    exchanges = {(first, second) for first, second in certain if min(successors[first], predecessors[second]) > 1}
    seen = set()
    for link in sorted(links, key=lambda link: (rank[link.source], _wait(trips, link))):
        if (link.first, link.second) in seen:
            continue
        seen.add((link.first, link.second))
        rivals = after[link.first] + before[link.second]
        if not rivals:
            groups.append([link])
            after[link.first] = before[link.second] = groups[-1]
        elif (link.first, link.second) in exchanges:
            remarks.skip("links by which trains would split and combine in one stop, after", link.first)
        elif len(rivals) == 1 and _are_portions(trips, rivals[0], link):
            group = after[link.first] or before[link.second]
            group.append(link)
            after[link.first] = before[link.second] = group
        elif link.source in CERTAIN_SOURCES:
            remarks.skip("links that would split or combine more than two portions at once, after", link.first)
        elif link.source is LinkSource.BLOCK:
            remarks.skip(f"{link.source} where the train has another link, after", link.first)
    yield from groups


def _are_portions(trips: Mapping[str, Trip], link: StatedLink, other: StatedLink) -> bool:
    """Return whether two links with one trip in common show a train that splits or combines.

    `link` is from the better source. A transfer overrules a block, as the reference demands.
    """
    if other.source in CERTAIN_SOURCES:
        return True
    if (
        link.source is LinkSource.TRANSFER
        or max(_wait(trips, link), _wait(trips, other)) > MAX_PORTION_WAIT_SECONDS
    ):
        return False
    if link.first == other.first:
        return go_different_ways(*(geography.stops(trips[each.second]) for each in (link, other)))
    return go_different_ways(*(geography.stops(trips[each.first])[::-1] for each in (link, other)))


def _wait(trips: Mapping[str, Trip], link: StatedLink) -> float:
    return trips[link.second].departure.timestamp() - trips[link.first].arrival.timestamp()
