"""Orders, what-ifs and undo, in Chromium against the real daemon."""

import re

from playwright.sync_api import expect

from tests.support.browser import (
    EVENT_WITH_MARKUP,
    MARKUP,
    ask,
    button,
    checked_page,
    choice_table,
    crowded_shuttle,
    expect_markup_as_text,
    expect_revision,
    named_shuttle,
    plan_with_markup,
    tab,
)
from tests.support.builders import DAY, change, news

FIRST_TRAIN_CANCELLED = change("07:50", cancel=["t1"])
"""The spare unit at Berkhoven then has to run train 102, at 09:00."""


def open_orders(daemon, page, network, spare="a2@B"):
    """Open the orders that follow on cancelling the first train, and return the one for train 102."""
    daemon.open(page, named_shuttle(network, spare), FIRST_TRAIN_CANCELLED)
    tab(page, "Orders")
    return page.locator(".order", has_text="for train 102")


def test_the_next_half_hour_at_a_station_takes_one_click_and_outlasts_its_revision(page, daemon):
    unrelated = news("demand.changed", "08:30", "e2", trip="t4", demand=5)
    daemon.open(page, named_shuttle("click"), FIRST_TRAIN_CANCELLED, unrelated)
    expect(page.locator(".revisions .open")).to_contain_text("No new instructions")
    page.get_by_role("link", name="Berkhoven 1").click()
    expected = [re.compile("Begin 08:45for 09:00Take unit a2 from the yard for train 102.*So that train 102 runs")]
    expect(page.locator(".order")).to_have_text(expected)
    assert page.url == f"{daemon.url}#/click/{DAY}?view=orders&station=B&minutes=30"

    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    expect(page.locator(".order")).to_have_text(expected)
    done = button(page, "Done").bounding_box()
    assert done["height"] >= 44
    assert done["y"] + done["height"] < 800
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.goto(page.url.replace("station=B", "station=A"))
    expect(page.locator(".order-groups")).to_contain_text("No orders at Alderdam in the next 30 min")
    page.goto(page.url.replace("station=A", "station=Z"))
    expect(page.get_by_role("alert")).to_contain_text("This plan has no station “Z”")


def test_outlook_is_marked_and_the_horizon_leaves_out_later_orders(page, daemon):
    calm = {"calm": True, "release_minutes": 60}
    daemon.open(page, named_shuttle("horizon", rules=calm), FIRST_TRAIN_CANCELLED)
    expect(page.locator(".station-links")).to_contain_text("None. The first begins at 08:45, at Berkhoven.")
    tab(page, "Orders")
    page.get_by_role("link", name="30 min").click()
    expect(page.locator(".order")).to_have_count(0)
    page.get_by_role("link", name="1 h").click()
    expect(page.locator(".order .tag")).to_have_text(["Outlook until 08:00"])
    expect(button(page, "Done")).to_be_disabled()
    daemon.publish(news("demand.changed", "08:45", "e2", trip="t4", demand=5), subject="horizon")
    expect(page.locator(".order .tag")).to_have_text(["Now"])


def test_the_name_is_asked_once_and_an_order_that_is_done_can_be_undone(browser, daemon):
    with checked_page(browser) as page:
        order = open_orders(daemon, page, "done")
        button(order, "Done").click()
        button(page, "Cancel").click()
        button(order, "Done").click()
        page.get_by_label("Your name").fill(f" {MARKUP} ")
        page.keyboard.press("Enter")
        expect(order.locator(".tag")).to_have_text(f"✓ Done by {MARKUP}")
        expect_revision(page, 2)
        page.reload()
        button(order, "Undo…").click()
        expect(page.locator(".undo-limits")).to_contain_text("All of it can be taken back")
        button(page, "Apply").click()
        expect(page.locator(".revisions .open")).to_contain_text(f"Revision 3 · 07:50 · decided by {MARKUP}")
        expect(button(order, "Done")).to_be_visible()
        assert page.locator("img").count() == 0


def test_a_refused_order_is_taken_back_and_the_plan_is_repaired_without_it(page, daemon):
    order = open_orders(daemon, page, "refused", "a2@B b2@B")
    expect(order).to_contain_text("Take unit a2")
    button(order, "Can't").click()
    page.get_by_label("Why not?").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(order).to_contain_text(re.compile("Takes back order 1.1.*Take unit b2"))
    tab(page, "Decisions")
    expect(page.locator(".decisions li")).to_contain_text([re.compile(f"Anna.*{re.escape(MARKUP)}")])
    assert page.locator("img").count() == 0


def test_of_two_dispatchers_who_answer_one_order_at_once_the_second_is_told_who_came_first(browser, page, daemon):
    order = open_orders(daemon, page, "both")
    with checked_page(browser, "Bram") as other_page:
        other_page.goto(page.url)
        held = []
        other_page.route("**/api/events/**", lambda route: held.append(route))
        other_order = other_page.locator(".order", has_text="for train 102")
        button(other_order, "Can't").click()
        button(other_order, "Plan without it").click()
        expect(other_order).to_contain_text("Sending…")
        button(order, "Done").click()
        expect(other_order).to_contain_text("Done by Anna")
        held[0].continue_()
        expect(other_page.get_by_role("alert")).to_contain_text(re.compile("Rejected: “Can't” on order 1.1.*Anna"))
        button(other_page, "Dismiss").click()
        expect(other_page.get_by_role("alert")).to_have_count(0)
    expect(page.get_by_role("alert")).to_contain_text("“Can't” on an order by Bram was rejected")


def test_a_decision_whose_answer_is_lost_can_be_sent_again_and_counts_once(page, daemon):
    order = open_orders(daemon, page, "lost")
    event_ids = []
    page.on("request", lambda request: request.post_data and event_ids.append(request.post_data_json["id"]))
    page.route("**/api/events/**", lambda route: route.abort(), times=1)
    button(order, "Done").click()
    expect(page.get_by_role("alert")).to_contain_text("Not confirmed")
    button(page, "Send again").click()
    expect(order).to_contain_text("Done by Anna")
    assert event_ids == 2 * daemon.plan("lost")["applied"]["omloop-console"]


def test_a_rejected_event_shows_at_once_and_stays_in_the_header(page, daemon):
    daemon.open(page, named_shuttle("rejects"))
    daemon.publish(news("trip.delayed", trip=MARKUP, minutes=3) | {"source": MARKUP}, subject="rejects")
    expect(page.get_by_role("alert")).to_contain_text(f"A delay from {MARKUP} was rejected")
    page.reload()
    page.get_by_role("button", name="1 rejected event").click()
    expect(page.locator(".menu")).to_contain_text("The plan has no trip")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_users_text_stays_text_in_the_console(page, daemon):
    daemon.open(page, plan_with_markup(), EVENT_WITH_MARKUP)
    expect_markup_as_text(page)


def test_a_what_if_changes_nothing_and_cannot_be_applied_once_the_plan_has_moved_on(page, daemon):
    daemon.open(page, named_shuttle("trial"))
    banner = page.locator(".banner.what-if")
    ask(page, "Cancel a train", Train="109")
    expect(page.get_by_role("alert")).to_contain_text("No train “109”")
    ask(page, "Cancel a train", Train="101", Leaving="berkhoven")
    expect(page.get_by_role("alert")).to_contain_text("no trip ahead from Berkhoven, only from Alderdam")
    ask(page, "Cancel a train", Leaving="")
    expect(banner).to_contain_text("train 101 (08:00 from Alderdam) is cancelled")
    expect_revision(page, 0)
    daemon.publish(news("trip.delayed", trip="t4", minutes=5), subject="trial")
    expect(banner).to_contain_text("moved on from revision 0 to 1")
    expect(button(page, "Apply")).to_have_count(0)
    button(page, "Try again").click()
    button(page, "Apply").click()
    expect(page.locator(".revisions .open")).to_contain_text(re.compile("Revision 2.*101 .* is cancelled"))
    page.get_by_role("button", name="1 train cancelled").click()
    expect(page.locator(".menu")).to_have_text("Train 101: 08:00 Alderdam to Berkhoven")


def test_apply_commits_the_choice_that_is_shown_and_not_the_cheapest(page, daemon):
    daemon.open(page, crowded_shuttle("choice"))
    ask(page, "Cancel a train", Train="101")
    table = choice_table(page)
    assert (table["Seats short on trains that run"], table["Orders"]) == (["300", "0"], ["1", "3"])
    button(page, "Look at: Fewest orders").click()
    apply(page, "Fewest orders")
    assert [run["units"] for run in daemon.plan("choice")["trips"]] == [["a2"], ["a2"], ["a2"]]


def apply(page, text):
    """Apply the what-if once it says that."""
    expect(page.locator(".banner.what-if")).to_contain_text(text)
    button(page, "Apply").click()
    expect(page.locator(".banner.what-if")).to_have_count(0)


def test_a_blockage_is_extended_and_cleared_from_the_header(page, daemon):
    daemon.open(page, named_shuttle("blocked"))
    ask(page, "Block a section", Between="alderdam", And="B", From="8:50", Until="0950")
    apply(page, "Alderdam to Berkhoven is blocked from 08:50 until 09:50")
    page.get_by_role("button", name="Blocked: Alderdam to Berkhoven, from 08:50 until 09:50").click()
    button(page, "Extend…").click()
    page.get_by_role("textbox", name="Until").fill("10:50")
    page.keyboard.press("Enter")
    apply(page, "until 10:50")
    page.get_by_role("button", name="Blocked: Alderdam to Berkhoven, from 08:50 until 10:50").click()
    button(page, "Clear…").click()
    apply(page, "Alderdam")
    expect(page.locator(".situation button")).to_have_count(0)


def test_a_unit_is_restored_and_a_trip_unpinned_from_where_they_are_seen(page, daemon):
    daemon.open(page, named_shuttle("restored", "a2@B b1@A"))
    page.get_by_label("Find").fill("a2")
    button(page, "Withdraw…").click()
    button(page, "Try it").click()
    apply(page, "unit a2 is withdrawn")
    ask(page, "Pin a composition", Train="101", Units="b1 + A1")
    apply(page, "pinned to units b1 and a1")
    expect(page.locator(".situation button")).to_have_text(["1 unit out of service", "1 pinned trip"])
    button(page, "Restore…").click()
    apply(page, "unit a2")
    page.get_by_label("Find").fill("101")
    page.keyboard.press("Enter")
    button(page, "Unpin…").click()
    apply(page, "train 101")
    expect(page.locator(".situation button")).to_have_count(0)


def test_an_undo_says_what_the_clock_no_longer_allows(page, daemon):
    later = news("demand.changed", "09:10", "e2", trip="t4", demand=5)
    daemon.open(page, named_shuttle("late"), FIRST_TRAIN_CANCELLED | {"authid": "Bram"}, later)
    tab(page, "Decisions")
    expect(page.locator(".decisions li")).to_contain_text(["07:50 · Bram"])
    button(page, "Undo…").click()
    expect(page.locator(".undo-limits")).to_contain_text(re.compile("Not all of it can be taken back.*101"))
    button(page, "Discard").click()
    expect(page.locator(".banner.what-if")).to_have_count(0)
    expect_revision(page, 2)
