"""Lines in B3's fixed-width layouts, built from the positions that B3 publishes (counted from 1)."""


def placed(width, fields, filler=" "):
    line = filler * width
    for start, text in fields.items():
        line = line[: start - 1] + text + line[start - 1 + len(text) :]
    return line + "\r\n"


def cotahist_row(symbol, day, high, low, close, market="010", lot=1, distribution=100, listing=None):
    """Prices are in centavos. `listing` is an ISIN and a class of shares."""
    isin, share_class = listing or ("0" * 12, "")
    start = f"01{day:%Y%m%d}02{symbol:<12}{market}{'COMPANY':<12}{share_class:<13}R$  "
    return (
        f"{start}{close:013}{high:013}{low:013}{close:013}{close:013}{0:089}{lot:07}{0:013}{isin}{distribution:03}\r\n"
    )


def cotahist(rows, counts_itself=True):
    yield placed(245, {1: "00COTAHIST.2023BOVESPA 20230117"})
    count = 2 * counts_itself
    for row in rows:
        count += 1
        yield row
    yield placed(245, {1: f"99COTAHIST.2023BOVESPA 20230117{count:011}"})


def bulletin_row(symbol, day, high, low, last, settlement, places=(2, 2)):
    prices = {158: f"{low:+09}", 167: f"{high:+09}", 190: f"{last:+09}", 231: f"{settlement:+014}"}
    return placed(
        523, {1: f"00000100101{day:%Y%m%d}PR", **prices, 316: f"{places[0]}{places[1]}", 455: f"{symbol:<20}"}, "0"
    )


def indicator_row(code, day, value, places):
    return placed(109, {1: f"00000100101{day:%Y%m%d}{code}", 47: f"{value:+025}{places:02}"})
