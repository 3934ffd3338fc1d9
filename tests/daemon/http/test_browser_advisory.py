"""Proposals, in Chromium against two replicas in advisory mode on Kafka."""

import json
import re
import uuid
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from benchmarks import processes
from omloop.daemon.log.address import LogAddress
from tests.support.browser import (
    ConsoleDaemon,
    button,
    checked_page,
    choice_table,
    crowded_shuttle,
    expect_revision,
    named_shuttle,
    tab,
)
from tests.support.builders import DAY, at, change
from tests.support.daemon import flags
from tests.support.load_balancer import load_balancer

FIRST_TRAIN_CANCELLED = change("07:50", cancel=["t1"])


@pytest.fixture(scope="module")
def all_replicas(kafka, tmp_path_factory):
    log = flags(LogAddress(bootstrap=kafka, prefix=f"test-{uuid.uuid4().hex[:8]}", partitions=1))
    settings = ["--http-write", "--mode", "advisory", "--session-timeout", "3"]
    with ExitStack() as running:
        folder = tmp_path_factory.mktemp("replicas")
        yield [running.enter_context(ConsoleDaemon(folder, *settings, log=log)) for _ in range(2)]


@pytest.fixture
def replicas(all_replicas):
    """Those that run, with the owner of the one partition first."""
    running = [replica for replica in all_replicas if replica.running.process.poll() is None]
    for replica in running:
        replica.running.wait_until_ready()

    def owners():
        return [replica for replica in running if replica.running.metric("omloop_owned_partitions")]

    owner = processes.wait_for(owners, "an owner")[0]
    return sorted(running, key=lambda replica: replica is not owner)


def test_a_proposal_says_when_it_is_overdue_and_can_be_declined(page, replicas):
    owner = replicas[0]
    owner.open(page, named_shuttle("declined"), FIRST_TRAIN_CANCELLED)
    banner = page.locator(".banner.proposal")
    expect(banner).to_contain_text("Decide by 08:45, in 55 min")
    expect(page).to_have_title(re.compile("^⚠ Decide"))

    # As if the daemon followed the wall clock, which moves on without a revision.
    overview = json.loads(owner.running.get("/api/networks")[1]) | {"now": at("08:50")}
    page.route(
        "**/api/stream", lambda route: route.fulfill(body=f"event: overview\ndata: {json.dumps(overview)}\n\n")
    )
    page.reload()
    expect(banner).to_contain_text("Overdue since 08:45")
    page.unroute("**/api/stream")
    button(page, "Decline").click()
    expect(banner).to_have_count(0)
    expect(page.locator(".revisions .open")).to_contain_text("decided by Anna")
    expect(page.locator("header")).to_contain_text("1 trip ahead without a train")


def test_of_two_dispatchers_who_decide_a_proposal_at_once_only_the_first_does(browser, page, replicas):
    replicas[0].open(page, named_shuttle("both"), FIRST_TRAIN_CANCELLED)
    with checked_page(browser, "Bram") as other_page:
        other_page.goto(f"{replicas[-1].url}#/both/{DAY}")
        held = []
        other_page.route("**/api/events/**", lambda route: held.append(route))
        button(other_page, "Decline").click()
        expect(button(other_page, "Decline")).to_be_disabled()
        page.get_by_role("button", name="Accept").last.click()
        expect_revision(page, 2)
        held[0].continue_()
        expect(other_page.get_by_role("alert").last).to_contain_text(re.compile("Rejected: declining.*Anna"))
        expect(other_page.locator(".revisions .open")).to_contain_text("Revision 2 · 07:50 · decided by Anna")
        expect(other_page.locator("header")).to_contain_text("Every trip ahead has a train")


def test_a_dispatcher_compares_accepts_refuses_and_undoes_with_a_failover_in_between(page, replicas):
    owner, successor = replicas
    owner.publish(crowded_shuttle("day") | {"timezone": "Europe/Amsterdam"})
    with load_balancer([owner.port, successor.port]) as url:
        page.goto(f"{url}#/day/{DAY}?view=orders")
        expect_revision(page, 0)
        owner.publish(FIRST_TRAIN_CANCELLED, subject="day")
        expect(page.locator(".banner.proposal")).to_contain_text("If nobody decides, 1 trip will have no train")
        table = choice_table(page)
        assert table[""] == ["If nobody decides", "Fewest orders", "Lowest cost"]
        assert table["Trips without a train"] == ["1", "0", "0"]
        assert table["Seats short on trains that run"] == ["300", "300", "0"]
        assert table["Orders"][1:] == ["1", "3"]

        orders = page.locator(".order .action")
        button(page, "Look at: Fewest orders").click()
        expect(orders).to_contain_text(["Take unit a2"])
        expect(orders).to_have_count(1)
        button(page, "Look at: Lowest cost").click()
        expect(orders).to_contain_text(["Take unit a2", "Uncouple the rear unit", "Couple unit a1"])
        expect(button(page, "Done")).to_have_count(0)
        button(page.locator(".banner.what-if"), "Accept: Lowest cost").click()
        expect(page.locator(".revisions .open")).to_contain_text("Revision 2 · 07:50 · decided by Anna")
        coupling = page.locator(".order", has_text="Couple unit a1")
        button(coupling, "Can't").click()
        button(coupling, "Plan without it").click()
        expect_revision(page, 3)

        owner.running.process.kill()
        expect(page.locator(".banner", has_text="It is up to date again")).to_be_visible()
        tab(page, "Decisions")
        expect(page.locator(".decisions li")).to_contain_text(["Anna · revision 3", "Anna · revision 2"])
        button(page, "Undo…").first.click()
        button(page, "Apply").click()
        expect(page.locator(".revisions .open")).to_contain_text("Revision 4 · 07:50 · decided by Anna")
    units = [run["units"] for run in successor.plan("day")["trips"]]
    assert units == [["a2"], ["a2", "a1"], ["a2"]]
