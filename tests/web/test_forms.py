"""Booking and changing contracts by form, in a real browser."""

import re

import pytest
from dashboard import choose, click, fill, region, send
from people import act_as, add_users
from playwright.sync_api import expect
from scenes import action, bar, barrier, contract, day_end, mark, paid, standing, told
from servers import gatilho

SIGNED = {"Your name": "the desk", "Why": "agreed by phone"}
USUAL = {"Underlying": "PETR4", "Trade date": "2023-01-02", "Expiry": "2023-01-17", "Holder": "FUND", "Writer": "BANK"}


def offers(page):
    return page.locator(".bar .buttons button")


def test_a_contract_is_booked_amended_unwound_exercised_and_cancelled(monitor, visit):
    page = visit(monitor, "watch")
    dialog = page.get_by_role("dialog")
    choose(page, "Actions", "Book a contract")
    fill(dialog, {"Id": "C", "Call or put": "call", "Strike": "23", "Quantity": "1000", "Premium (R$": "1.5", **USUAL})
    click(dialog, "Add a barrier")
    fill(dialog, {"Kind": "Knock-out", "Direction": "up", "Monitoring": "discrete", "Level": "30", "Limit": "22"})
    dialog.get_by_text("More terms").click()
    fill(dialog, {"Style": "American"})
    click(dialog, "Preview")
    expect(dialog.get_by_role("alert")).to_contain_text("a call's limit must be above its strike")
    expect(dialog.get_by_role("button", name="Confirm")).to_have_count(0)
    send(page, {"Limit": ""}, shows="Paid: R$ 1,500.00")

    page.goto(f"{monitor.url}/#/contract?id=C")
    usual = ["Unwind", "Exercise", "Transfer", "Block exercise", "Override the price", "Restructure", "Amend"]
    usual.append("Cancel the booking")
    expect(offers(page)).to_have_text(usual)
    click(page, "Amend")
    send(page, {"Level": "31", "Premium (R$": "1.25", **SIGNED}, shows="Paid: R$ 1,250.00. Paid back: R$ 1,500.00")
    assert next(e for e in monitor.events() if e["type"] == "amended")["details"]["changes"].keys() == {
        "premium",
        "barriers",
    }
    monitor.send(bar(3, "25"), day_end(2))
    click(page, "Unwind")
    send(page, {"Date": "2023-01-03", "Quantity": "400", "Premium (R$": "2", **SIGNED}, shows="Paid: R$ 800.00")
    click(page, "Exercise")
    send(page, {"Date": "2023-01-03", **SIGNED}, shows=re.compile(r"Once 2023-01-03 has ended.*1,200.00"))
    expect(page.locator("main")).to_contain_text("Exercise requested")
    click(page, "Revoke")
    send(page, SIGNED, shows="Command revoked")
    monitor.send(day_end(3))
    assert monitor.events()[-1]["status"] == "active"
    click(page, "Cancel the booking")
    send(page, SIGNED, shows="Paid back: R$ 2,050.00")
    expect(page.get_by_role("heading", level=1)).to_have_text("C Cancelled")
    expect(offers(page)).to_have_count(0)


def test_a_structure_is_booked_from_its_shape_and_unwound_as_one(monitor, visit):
    page = visit(monitor, "watch")
    dialog = page.get_by_role("dialog")
    choose(page, "Actions", "Book a structure")
    fill(dialog, {"Id": "R", "Kind": "RUBI", **USUAL})
    dialog.get_by_label("Quantity", exact=True).fill("1000")
    for number in (1, 2):
        fill(
            dialog.get_by_role("group", name=f"Leg {number}"),
            {"Strike": "10.60", "Monitoring": "continuous", "Level": "8"},
        )
    send(page, shows="Events: 2.")
    page.goto(f"{monitor.url}/#/contract?id=R/2")
    expect(offers(page)).to_have_text(["Block exercise", "Override the price", "Restructure", "Amend"])
    page.get_by_role("link", name="R", exact=True).click()
    expect(region(page, "Legs")).to_contain_text(re.compile(r"bought: put10\.60.*8\.00.*sold: call10\.60"))
    click(page, "Amend")
    send(page, {"Book": "RETAIL", **SIGNED}, shows="Events: 2.")
    click(page, "Unwind")
    send(page, {"Date": "2023-01-05", "Premium (R$": "0.10", "Payer": "FUND", **SIGNED}, shows="Paid: R$ 100.00")
    monitor.send(day_end(5))
    assert paid(monitor.payments()) == ["FUND pays 100.00"]


def test_nothing_is_sent_if_its_cash_has_changed_since_the_preview(monitor, visit):
    monitor.send(contract(), mark(16, "25"), day_end(17))
    page = visit(monitor, "attention")
    dialog = page.get_by_role("dialog")
    click(page, "Accept this one")
    fill(dialog, SIGNED)
    click(dialog, "Preview")
    expect(dialog).to_contain_text("Paid: R$ 2,000.00")
    monitor.send(mark(16, "26", revision=1))
    click(dialog, "Confirm")
    expect(dialog).to_contain_text(re.compile(r"Paid: R\$ 3,000.00.*has changed"))
    assert monitor.payments() == []
    click(dialog, "Confirm")
    expect(dialog).to_have_count(0)
    assert paid(monitor.payments()) == ["BANK pays 3000.00"]


def test_amending_one_term_leaves_a_short_barrier_alone_and_an_ex_date_keeps_its_steps(monitor, visit):
    terms = contract(barrier=barrier("up", knock_in="24", knock_out="30"), quote_lag=1, alert_within="2")
    monitor.send(terms, action(5, ("dividend", "1")), bar(5, "22"))
    page = visit(monitor, "contract?id=C")
    click(page, "Amend")
    send(page, {"Book": "EQ", **SIGNED})
    assert monitor.events()[-1]["details"]["changes"] == {"book": "EQ"}
    dialog = page.get_by_role("dialog")
    choose(page, "Actions", "Enter a corporate action")
    fill(dialog, {"Symbol": "PETR4", "Ex-date": "2023-01-05", "Value": "0.50", **SIGNED})
    click(dialog, "Preview")
    expect(dialog.get_by_role("alert")).to_contain_text("has steps already")
    send(page, shows="strike 23 -> 21.5")
    assert [told(event) for event in standing(monitor.events())].count("adjusted") == 1


def test_a_wrong_token_is_said_to_be_wrong_and_each_role_is_offered_only_its_own(serve, visit, tmp_path):
    tokens = add_users(
        tmp_path / "users.json",
        reader={"roles": ["reader"]},
        desk={"roles": ["operator"]},
        fund={"roles": ["operator"], "parties": ["FUND"]},
    )
    monitor = serve("--data-dir", tmp_path / "data", env={"GATILHO_USERS": str(tmp_path / "users.json")}).start()
    act_as(monitor, tokens["desk"]).send(contract(), mark(16, "25"), day_end(17))
    for user, remedies, actions in (
        ("reader", [], 1),
        ("fund", ["Accept this one"], 5),
        ("desk", ["Accept this one", "Supply a price", "Accept for all that share it"], 8),
    ):
        page = visit(monitor, "attention")
        for token in ("não é um token", tokens[user]):
            fill(page.get_by_role("dialog"), {"Token": token})
            click(page, "Confirm")
            if token != tokens[user]:
                expect(page.get_by_role("alert")).to_have_text("this token is wrong, revoked or expired")
        expect(region(page, "Work queue")).to_contain_text("Stale price")
        expect(region(page, "Work queue").get_by_role("button")).to_have_text(remedies)
        expect(page.locator("details", has_text="Actions").locator("button")).to_have_count(actions)


@pytest.mark.parametrize(
    ("choice", "amount"), [("Keep the figures in use", "1,900.00"), ("Use the figures of fix", "1,090.00")]
)
def test_a_dispute_shows_both_figures_and_the_cash_under_each_and_one_step_settles_it(monitor, visit, choice, amount):
    opinions = mark(17, "24.09", vendor="fix"), mark(17, "24.90", vendor="yahoo")
    monitor.send(contract(), contract(id="P", right="put"), mark(17, "24.90"), *opinions, day_end(17))
    page = visit(monitor, "attention")
    item = region(page, "Work queue").locator("li.holds")
    expect(item.get_by_role("cell")).to_have_text(["2023-01-17close", "24.90official", "24.09fix"], ignore_case=True)
    expect(item).to_contain_text("On the figures in use: Exercised, and R$ 1,900.00 to the holder")
    expect(item).to_contain_text("On fix: Exercised, and R$ 1,090.00 to the holder")
    click(item, choice)
    send(page, SIGNED, shows=f"Paid: R$ {amount}")
    expect(region(page, "Work queue")).to_contain_text("Nothing waits for you")
    assert paid(monitor.payments()) == [f"BANK pays {amount.replace(',', '')}"]


def test_a_vendors_stand_in_is_named_and_an_unhandled_action_is_revised_into_steps(monitor, visit):
    spin_off = action(9, {"kind": "unhandled", "description": "spin-off of NEWC3"})
    monitor.send(contract(), spin_off, mark(17, "24", vendor="fix"), day_end(17))
    assert "used fix's close of PETR4 on 2023-01-17" in gatilho("explain", "C", "--url", monitor.url).stdout
    page = visit(monitor, "underlying?symbol=PETR4")
    expect(region(page, "Official prices")).to_contain_text("24.00fix")
    page.goto(f"{monitor.url}/#/attention")
    expect(region(page, "Work queue")).to_contain_text("spin-off of NEWC3")
    click(region(page, "Work queue"), "Enter a corporate action")
    dialog = page.get_by_role("dialog")
    fill(dialog, {"Step": "distribution in kind", "Value": "2", **SIGNED})
    click(dialog, "Preview")
    expect(dialog.get_by_label("Description")).to_have_value("spin-off of NEWC3")
    click(dialog, "Remove this step")
    send(page, shows="Paid: R$ 3,000.00")
