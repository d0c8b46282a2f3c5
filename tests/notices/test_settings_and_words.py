from datetime import date

import pytest
from indexed import index_of
from scenes import Scene, average, barrier, bars, command, contract, day_end, knock, mark, note, observation, quote

from gatilho.desk.attention.digest import parts_of_digest
from gatilho.files.context import Unreadable
from gatilho.models.identity import Scope
from gatilho.notices.delivery import is_worth_sending
from gatilho.notices.notice import Notice
from gatilho.notices.settings import read_notice_settings
from gatilho.notices.wording import Wording

SLACK = '[[slack]]\nurl = "http://127.0.0.1:1/HIDDEN"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it has no"),
        (SLACK + 'events = ["knock_out"]', "did you mean 'knocked_out'"),
        (SLACK + 'party = ["A"]', "did you mean 'parties'"),
        (SLACK + 'parties = ["A"]\nevents = ["alert"]', "an alert may name anybody's contract"),
        (SLACK + 'name = "a"\n' + SLACK + 'name = "a"', "two destinations are named a"),
        ('[[slack]]\nurl = "HIDDEN"', "slack.0.url: must be an address"),
        ('[[slack]]\nurl = ["HIDDEN"]', "url: must be text"),
        ('[[teams]]\nurl_env = "HIDDEN"', "the variable that it names is not set"),
        (SLACK.replace("slack", "webhook") + 'secret = "HIDDEN"', "webhook.0.secret: must be whsec_"),
        ('[[email]]\nto = ["desk@bank.example"]', "needs .smtp."),
    ],
)
def test_a_wrong_file_is_refused_with_its_place_and_cause_and_no_secret(tmp_path, text, cause):
    (tmp_path / "notices.toml").write_text(text)
    with pytest.raises(Unreadable, match=cause) as raised:
        read_notice_settings(tmp_path / "notices.toml")
    assert "HIDDEN" not in str(raised.value)


@pytest.mark.parametrize("language", ["en", "pt"])
def test_every_event_and_payment_of_a_busy_book_is_put_into_words(language):
    scene = Scene(
        contract(premium="1", barrier=barrier("up", knock_in="24"), average=average(10, 17)),
        contract(id="P", asset="commodity", underlying="BGIF23"),
        note(
            observation(10, "2", "90", "100"),
            observation(17),
            id="N",
            members=[("PETR4", "22")],
            knock_out=knock("105"),
        ),
        command("unwind", date=4, quantity="100", premium="2", by="the desk"),
        quote(3, "24"),
        mark(10, "25"),
        mark(17, "25"),
        day_end(17),
        command("cancel", id="X"),
    )
    by_id, wording = {event["id"]: event for event in scene.events}, Wording(language, "http://127.0.0.1")
    notices = [Notice(e["type"], e, None, by_id.get(e.get("reverses") or e.get("confirms"))) for e in scene.events]
    messages = [wording.message(notice) for notice in [*notices, *(Notice("payment", each) for each in scene.payments)]]
    titles = {
        "en": {"Valuation pending lifted: C", "Pay-back: C", "Valuation pending: P", "Called: N", "Observation: N"},
        "pt": {"ESTORNO de Liquidação: C"},
    }
    assert titles[language] <= {message.title for message in messages}
    assert {"en": "Amount: R$ 1,000.00", "pt": "Valor: R$ 1.000,00"}[language] in [
        line for m in messages for line in m.lines
    ]


def test_the_digest_has_what_expires_fixes_and_pays_today_for_its_party_alone():
    book = [
        contract(id="EXPIRES"),
        contract(id="FIXES", expiry=20, average=average(18, 20)),
        contract(id="PAYS", expiry=16),
        note(observation(17, "1"), observation(20), id="NOTE", members=[("PETR4", "20"), ("ITUB4", "30")]),
    ]
    others = [each | {"id": f"X{each['id']}", "holder": "OTHER"} for each in book]
    db = index_of(Scene(*book, *others, *bars(3, 16, "24"), day_end(16)))

    def lines(parties=(), underlyings=()):
        data = parts_of_digest(db, date(2023, 1, 17), Scope.of((), parties), underlyings)
        return Wording("en", "").message(Notice("digest", data)).lines

    assert lines(parties=["FUND"]) == [
        "Expiring today: 1 (EXPIRES)",
        "Fixing today: 1 (FIXES)",
        "Observed today: 1 (NOTE)",
        "Paying today: 1, R$ 1,000.00 (PAYS)",
        "Waiting on a doubt: none",
        "Waiting for a price: none",
    ]
    assert [line for line in lines(underlyings=["VALE3"]) if "none" not in line] == []
    assert [line for line in lines(["FUND"], ["ITUB4"]) if "none" not in line] == ["Observed today: 1 (NOTE)"]


def test_at_a_weekend_a_digest_is_sent_only_if_it_has_something_for_that_day_or_the_days_ahead():
    friday, saturday = date(2023, 1, 13), date(2023, 1, 14)
    empty, one = parts_of_digest(index_of(Scene()), saturday, None, ()) | {"ahead": []}, {"count": 1, "first": ["C"]}
    assert is_worth_sending(empty, friday) and not is_worth_sending(empty, saturday)
    assert is_worth_sending(empty | {"doubts": one}, saturday)
    assert is_worth_sending(empty | {"ahead": [{"date": "2023-01-16", "kind": "expiry"} | one]}, saturday)
