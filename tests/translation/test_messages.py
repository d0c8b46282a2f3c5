"""The monitor's messages in Portuguese."""

import pytest
from scenes import Scene, barrier, bust, command, contract, day_end, mark, quote
from sentences import sentences

from gatilho.translation.messages import pairs, translate, translate_messages


def test_every_sentence_that_can_reach_the_dashboard_has_its_portuguese():
    found = dict(sentences())
    assert len(found) > 400
    assert {text: file for text, file in found.items() if text not in dict(pairs())} == {}


def test_each_template_is_matched_and_loses_no_value():
    for english, _ in pairs():
        values = [f"<{number}>" for number in range(english.count("{}"))]
        text = english.format(*values)
        translated = translate(text)
        assert all(value in translated for value in values[english.startswith("unknown column{}") :]), english
        assert translated != text or dict(pairs())[english] == english, english


@pytest.mark.parametrize(
    ("record", "portuguese"),
    [
        (
            contract(id="X", quantity="-1", expiry="soon"),
            "quantidade: deve ser maior que zero, e não -1; vencimento: 'soon' não é uma data como \"2023-01-17\"",
        ),
        (
            contract(id="X", limit="21.50"),
            "o limitador de uma call deve ficar acima do seu preço de exercício: limitador 21,50, preço de exercício 23,00",
        ),
        (contract(id="X", right="c"), "tipo de opção: deve ser 'call' ou 'put', e não 'c'"),
        (contract(id="X", expiry=15), "vencimento: 15/01/2023 não é pregão de B3; o próximo é 16/01/2023"),
        (command("cancel", contract_id="close"), "contrato: close não está registrado"),
    ],
)
def test_a_refusal(record, portuguese):
    assert translate(Scene(contract()).refuse(record)) == portuguese


def test_events_keep_their_wire_words_and_what_users_wrote():
    scene = Scene(
        contract(barrier=barrier("up", knock_out="28")), quote(3, "28"), bust(3, "28"), mark(13, "24.50"), day_end(17)
    )
    scene.send(command("block_exercise", why="the feed"))
    events = {event["type"]: event for event in translate_messages({"events": scene.events[::-1]})["events"]}
    assert events["reversed"]["why"] == "o cancelamento do negócio PETR4 a 28, 03/01/2023 10:00:00"
    assert (events["settlement"]["reason"], events["exercise_blocked"]["command"]["why"]) == ("exercise", "the feed")
    assert (
        translate(next(e["detail"] for e in scene.events if e.get("reason") == "unobserved"))
        == "PETR4, 03/01/2023: a barreira não foi observada, pois nenhuma cotação chegou (e mais 9)"
    )


def test_a_place_keeps_the_users_own_heading_and_an_unknown_sentence_stays_whole():
    said = "book.xlsx, sheet index, row 7: column quantity: 'abc' is not a number with a decimal comma"
    assert (
        translate(said)
        == "book.xlsx, planilha index, linha 7: coluna quantity: 'abc' não é um número com vírgula decimal"
    )
    assert translate(unknown := "the source logged us out on Friday and said nothing") == unknown
