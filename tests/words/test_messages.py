"""The monitor's messages in Portuguese."""

import re
from string import Formatter

import pytest
from deals import TroubledBook
from scenes import Scene, barrier, bust, command, contract, day_end, mark, quote
from sentences import sentences

from gatilho.api import replay
from gatilho.models.events import EVENT_TYPES
from gatilho.models.messages import Message
from gatilho.words import compilation, names, voice
from gatilho.words.catalogue import FOLDERS, entries
from gatilho.words.explanation import told
from gatilho.words.stored_english import STORED_WITH_NO_MESSAGE
from gatilho.words.voice import ENGLISH, Voice

PORTUGUESE = Voice("pt")
PLACES = re.compile(r"\{\}, (line|row|item|sheet) \{\}")


def arguments_of(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def test_every_sentence_that_can_reach_the_dashboard_has_a_code():
    stored = {re.sub(r"\{\w+\}", "{}", each) for each in STORED_WITH_NO_MESSAGE}
    assert {text: file for text, file in sentences() if text not in stored and not PLACES.fullmatch(text)} == {}


@pytest.mark.parametrize("language", FOLDERS)
def test_a_catalogue_is_current_compiled_and_has_no_gap(language):
    catalogue = compilation.updated(language)
    for name, content in compilation.files_of(catalogue).items():
        assert (FOLDERS[language] / name).read_bytes() == content, "run make words"
    assert [each.id for each in catalogue if not each.string] == []
    assert entries(language, "page").keys() == entries("en", "page").keys()


def test_a_translation_has_the_arguments_of_its_code():
    spared = {"field_type", "kind"}  # Pydantic's name for a list, and the type of a reversed event.
    assert len(entries("pt")) > 600
    for template, translated in entries("pt").items():
        assert arguments_of(template) - spared <= arguments_of(translated) <= arguments_of(template), template


def test_a_message_is_its_english_and_keeps_its_code_through_an_error_and_a_sum():
    raised = ValueError(Message("{name}: is required", name="strike"))
    message = str(raised) + "; " + Message("nested more than {limit} deep", limit=8)
    assert message == "strike: is required; nested more than 8 deep"
    assert PORTUGUESE.say(message) == PORTUGUESE.word(message.wording())
    assert PORTUGUESE.say(message).startswith("preço de exercício: é obrigatório; ")


def test_one_narrator_tells_every_event_of_a_troubled_book_in_both_languages():
    for seed in range(2):
        (scene := Scene()).take(TroubledBook(seed).records)
        for event in scene.events:
            english, portuguese = (told(each, event)["told"] for each in (ENGLISH, PORTUGUESE))
            assert len(english["why"]) == len(portuguese["why"])
            own = [portuguese["name"], portuguese["summary"], *portuguese["why"]]
            assert not re.search(r"\b(the|of|is|and|on|from|with|was)\b", " ".join(own)), own
    assert names.EVENTS.keys() >= set(EVENT_TYPES)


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
def test_a_refusal_is_worded_from_its_code_and_not_from_its_english(record, portuguese, monkeypatch):
    _, (reject,) = Scene(contract()).take([record])
    monkeypatch.delattr(voice, "wording_in")
    assert PORTUGUESE.reject(reject.model_dump())["reason"] == portuguese


def test_a_reject_that_an_earlier_release_stored_is_matched():
    old = {"origin": "book.csv, row 3", "reason": "contract_id: X is not registered"}
    assert PORTUGUESE.reject(old) == {"origin": "book.csv, linha 3", "reason": "contrato: X não está registrado"}


def test_events_keep_their_wire_words_and_what_users_wrote():
    scene = Scene(
        contract(barrier=barrier("up", knock_out="28")), quote(3, "28"), bust(3, "28"), mark(13, "24.50"), day_end(17)
    )
    scene.send(command("block_exercise", why="the feed"))
    events = {event["type"]: event for event in map(PORTUGUESE.event, scene.events[::-1])}
    assert events["reversed"]["why"] == "o cancelamento do negócio PETR4 a 28, 03/01/2023 10:00:00"
    assert (events["settlement"]["reason"], events["exercise_blocked"]["command"]["why"]) == ("exercise", "the feed")
    assert (
        PORTUGUESE.stored(next(e["detail"] for e in scene.events if e.get("reason") == "unobserved"))
        == "PETR4, 03/01/2023: a barreira não foi observada, pois nenhuma cotação chegou (e mais 9)"
    )


def test_a_place_keeps_the_users_own_heading_and_an_unknown_sentence_stays_whole(tmp_path, monkeypatch):
    (book := tmp_path / "book.csv").write_text(
        "id;asset;underlying;right;strike;quantity;trade_date;expiry\nC;equity;PETR4;call;23,5;abc;2023-01-02;2023-01-17"
    )
    monkeypatch.chdir(tmp_path)
    said = PORTUGUESE.reject(replay(book.name).rejects[0].model_dump())
    assert said["origin"] == "book.csv, linha 2"
    assert said["reason"] == "coluna quantity: 'abc' não é um número com vírgula decimal"
    assert PORTUGUESE.place("book.xlsx, sheet index, row 7") == "book.xlsx, planilha index, linha 7"
    assert PORTUGUESE.stored(unknown := "the source logged us out on Friday and said nothing") == unknown
