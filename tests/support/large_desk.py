"""A desk of 2,000 contracts with several parties and named users, on the evening of 9 January 2023.

PETR4 is at 25, VALE3 at 80 and ITUB4 at 30. Contract number n is `OP-n`, with four digits.
"""

from people import act_as, add_users
from scenes import average, bar, barrier, bars, contract, day_end, leg, structure

LONG_NAME = "Fundo de Investimento em Cotas Multimercado Crédito Privado XVII"
PARTIES = ["Fundo Alfa", "Fundo Beta", "Seguradora Gama", "Cooperativa Delta", LONG_NAME]
PRICES = {"PETR4": 25, "VALE3": 80, "ITUB4": 30}
FAR = "2023-12-28"
USERS = {
    "feed": {"roles": ["operator"], "service": True},
    "maker": {"roles": ["operator"]},
    "checker": {"roles": ["approver"]},
    "alfa": {"roles": ["operator"], "parties": ["Fundo Alfa"]},
}


def _one(n):
    """The first 1,800 have a knock-out from 1% to 19% away. Their sizes grow with their distances."""
    usual = {"id": f"OP-{n:04}", "holder": PARTIES[n % 5], "writer": "Banco", "book": "EQ", "premium": "0.50"}
    if n < 1_800:
        symbol = list(PRICES)[n // 600]
        level = f"{PRICES[symbol] * (1.01 + 0.0003 * (n % 600)):.4f}"
        own = {"underlying": symbol, "strike": str(PRICES[symbol] - 1), "quantity": str(100 * (1 + n % 600))}
        return contract(**usual, **own, barrier=barrier("up", knock_out=level), rebate="0.10", expiry=FAR)
    if n < 1_860:
        return contract(**usual, expiry=17)
    if n < 1_879:
        return contract(**usual, average=average(12, 17, 31, weights=["200", "300", "500"]), expiry=31)
    return contract(**usual | {"book": "OLD"}, expiry=5 + n % 2)


def large_book():
    legs = leg("bought", "put", "23", premium="0.30"), leg("sold", "call", "27", premium="0.20")
    collar = structure(*legs, id="COLLAR", name="collar", holder=PARTIES[0], writer="Banco", expiry=FAR, book="RETAIL")
    return [*map(_one, range(1_998)), collar]


def history():
    return [*(each for symbol, price in PRICES.items() for each in bars(2, 9, str(price), symbol)), day_end(9)]


def closes(when):
    return [*(bar(when, str(price), symbol) for symbol, price in PRICES.items()), day_end(when)]


def with_users(folder, four_eyes=True):
    """The users' tokens, and the environment of a monitor that knows them."""
    tokens = add_users(folder / "users.json", **USERS)
    return tokens, {"GATILHO_USERS": str(folder / "users.json"), "GATILHO_FOUR_EYES": str(four_eyes).lower()}


def fill_desk(monitor, tokens):
    act_as(monitor, tokens["feed"]).send(*history()[:-1], *large_book(), day_end(9))
    monitor.tokens = tokens
    return monitor
