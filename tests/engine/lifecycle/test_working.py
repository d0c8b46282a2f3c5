"""What `explain` can show. `Scene` checks every line with a calculator."""

from scenes import Scene, action, average, barrier, command, contract, day_end, mark, sessions


def results(event):
    return [(line["name"], line["result"]) for line in event["working"]]


def test_an_unwind_shows_how_it_scaled_the_weights():
    scene = Scene(contract(average=average(10, 17, weights=["400", "600"])))
    scene.send(command("unwind", date=3, quantity="250", premium="1"), day_end(3))
    assert results(scene.last("unwound")) == [("w1", "300.00000000"), ("w2", "450.00000000")]


def test_a_proportional_level_shows_its_formula_whenever_the_strike_changes():
    scene = Scene(contract(barrier=barrier("up", knock_out="110", proportional=True)))
    scene.send(command("amend", changes={"strike": "20"}), action(3, ("dividend", "2")), day_end(3))
    levels = [results(scene.last(kind))[-1] for kind in ("registered", "amended", "adjusted")]
    assert levels == [("knock_out", "25.30000000"), ("knock_out", "22.00000000"), ("knock_out", "19.80000000")]


def test_an_accrued_index_shows_every_step_from_the_last_published_value():
    scene = Scene(contract(asset="rate_index", underlying="INDEX:DI", strike="38000", expiry=10))
    scene.send(mark(5, "38000.00", "INDEX:DI"), *(mark(day, "13.65", "RATE:DI") for day in sessions(5, 9)), day_end(10))
    assert results(scene.last("settlement"))[:4] == [
        ("factor", "1.00050788"),
        ("index of 2023-01-06", "38019.30"),
        ("index of 2023-01-09", "38038.61"),
        ("index", "38057.93"),
    ]
    assert [record["symbol"] for record in scene.last("exercised")["records"]] == ["INDEX:DI"] * 2 + ["RATE:DI"] * 3
