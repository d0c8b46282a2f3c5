"""Which ticker an ISIN stands for, and which class of shares a ticker is."""

import re

_ISIN = re.compile(r"BR(?P<issuer>\w{4})(?P<kind>\w{5})\d", re.A)
_NUMBER_OF_KIND = {"ACNOR": "3", "ACNPR": "4", "ACNPA": "5", "ACNPB": "6", "ACNPC": "7", "ACNPD": "8"}
_UNITS_AND_QUOTAS = ("CDAM", "UNT", "CTF")
_CLASS_OF_NUMBER = {"3": "ON", "4": "PN", "5": "PNA", "6": "PNB", "7": "PNC", "8": "PND", "11": "UNT"}


class Listings:
    """What COTAHIST says prevails. For the rest, the usual pattern serves: BRABEVACNOR1 is ABEV3, an ON share."""

    def __init__(self) -> None:
        self._tickers: dict[str, set[str]] = {}
        self._classes: dict[str, str] = {}

    def add(self, ticker: str, isin: str, share_class: str) -> None:
        if _ISIN.fullmatch(isin):
            self._tickers.setdefault(isin, set()).add(ticker)
            self._classes[ticker] = share_class

    def tickers_of(self, isin: str) -> list[str]:
        """A year's file may have one ISIN under two tickers."""
        if isin in self._tickers:
            return sorted(self._tickers[isin])
        if not (found := _ISIN.fullmatch(isin)):
            return []
        number = "11" if found["kind"].startswith(_UNITS_AND_QUOTAS) else _NUMBER_OF_KIND.get(found["kind"])
        return [found["issuer"] + number] if number else []

    def class_of(self, ticker: str) -> str | None:
        """Such as ON, PN or UNT. None if neither COTAHIST nor the pattern knows the ticker."""
        return self._classes.get(ticker) or _CLASS_OF_NUMBER.get(ticker[4:])


def is_receipt_or_right(isin: str) -> bool:
    """BRACMER24M16 is a subscription's receipt, and BRACMED01OR0 its right."""
    return bool(re.match(r"BR\w{4}[RD]\d\d", isin))


def is_forward(ticker: str) -> bool:
    """A share's forward (termo), such as PETR4T, has one entry for each term and no price of its own."""
    return bool(re.fullmatch(r"\w{4}\d{1,2}[A-Z]?[TSV]", ticker))
