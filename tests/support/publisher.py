"""The Banco Central and B3 on loopback, answering at their own paths and in their own layouts."""

import base64
import io
import json
import re
import threading
import time
import zipfile
from datetime import date, datetime
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from child import Child
from layouts import cotahist, cotahist_row
from samples import report

from gatilho.feeds.official.addresses import Addresses

ERROR_PAGE = b"<!DOCTYPE html><html><head><title>Service unavailable</title></head></html>"
_IN_OLINDA = ("AUD", "CAD", "CHF", "DKK", "EUR", "GBP", "JPY", "NOK", "SEK", "USD")
_PATHS = {
    "olinda": "/odata",
    "sgs": "/serie",
    "cotahist": "/SerHist",
    "reports": "/download",
    "companies": "/CompanyCall",
    "closing_rates": "/fechamento",
}


def zipped(name=None, content=""):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as writing:
        if name:
            writing.writestr(name, content)
    return archive.getvalue()


class Publisher(Child):
    """Each table is by day. `faults` has, for a part of a URL, the answers to give before the right one."""

    def __init__(self):
        self.shares, self.futures, self.indices, self.ptax, self.rates = {}, {}, {}, {}, {}
        self.company, self.dividends = {}, []
        self.renamed, self.listings, self.dailies_from = set(), {}, date.min
        """The codes that the companies' service no longer knows, each ticker's ISIN and class, and the oldest daily."""
        self.faults, self.requests, self.page_size = {}, [], 1_000
        publisher = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body = publisher.answer(self.path)
                self.send_response(status)
                self.send_header("content-length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.urls = {name: self.url + path for name, path in _PATHS.items()}
        self.environment = {f"GATILHO_{name.upper()}_URL": url for name, url in self.urls.items()}
        self.addresses = Addresses(**self.urls)

    def start(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def kill(self):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, target):
        self.requests.append(target := unquote(target))
        for part, answers in self.faults.items():
            if part in target and answers:
                if isinstance(fault := answers.pop(0), float):
                    time.sleep(fault)
                else:
                    return fault
        path, query = urlsplit(target).path, dict(parse_qsl(urlsplit(target).query))
        found = getattr(self, "_" + next(name for name, start in _PATHS.items() if path.startswith(start)))(path, query)
        return (404, b"") if found is None else (200, found if isinstance(found, bytes) else json.dumps(found).encode())

    def _olinda(self, path, query):
        first, last = (
            datetime.strptime(query[name], "'%m-%d-%Y'").date() for name in ("@dataInicial", "@dataFinalCotacao")
        )
        currency = query["@moeda"].strip("'")
        rows = [
            {"paridadeVenda": 1 if currency == "USD" else 1.07, "cotacaoVenda": float(rate) + step, "dataHoraCotacao": f"{day} {at}:30.1", "tipoBoletim": kind}
            for day, rates in sorted(self.ptax.items())
            if first <= day <= last and (rate := rates.get(currency)) and currency in _IN_OLINDA
            for step, at, kind in ((1, "10:05", "Abertura"), (0, "13:05", "Fechamento"))
        ]  # fmt: skip
        start = int(query["$skip"])
        end = start + min(self.page_size, int(query["$top"]))
        return {"value": rows[start:end]} | ({"@odata.nextLink": "more"} if end < len(rows) else {})

    def _sgs(self, path, query):
        first, last = (datetime.strptime(query[name], "%d/%m/%Y").date() for name in ("dataInicial", "dataFinal"))
        assert (last - first).days <= 3_653
        series = int(re.search(r"sgs\.(\d+)", path)[1])
        days = [day for day in sorted(self.rates) if first <= day <= last and series in self.rates[day]]
        return [{"data": f"{day:%d/%m/%Y}", "valor": self.rates[day][series]} for day in days] or None

    def _closing_rates(self, path, query):
        day = datetime.strptime(path[-12:], "%Y%m%d.csv").date()
        rates = {code: rate.replace(".", ",") for code, rate in self.ptax.get(day, {}).items()}
        return (
            "".join(f"{day:%d/%m/%Y};220;A;{code};0,1;{rate};1;1\r\n" for code, rate in rates.items()).encode() or None
        )

    def _cotahist(self, path, query):
        """As in 2026, the trailer counts the quotes alone."""
        if yearly := re.search(r"_A(\d{4})\.ZIP", path):
            days = [day for day in sorted(self.shares) if day.year == int(yearly[1])]
        else:
            days = [day for day in [datetime.strptime(path[-12:], "%d%m%Y.ZIP").date()] if day >= self.dailies_from]
        rows = [
            cotahist_row(
                symbol,
                day,
                *(int(Decimal(price) * 100) for price in prices[:3]),
                distribution=[*prices, 100][3],
                listing=self.listings.get(symbol),
            )
            for day in days
            for symbol, prices in self.shares.get(day, {}).items()
        ]
        return zipped("COTAHIST.TXT", "".join(cotahist(rows, counts_itself=False))) if rows else None

    def _reports(self, path, query):
        day = datetime.strptime(query["filelist"][-10:], "%y%m%d.zip").date()
        dated = f"<TradDt><Dt>{day}</Dt></TradDt>"
        if query["filelist"].startswith("IR"):
            entries = [
                f"<IndxRpt>{dated}<IndxInf><TckrSymb>{symbol}</TckrSymb><MaxPric>{high}</MaxPric><MinPric>{low}</MinPric><ClsgPric>{close}</ClsgPric></IndxInf></IndxRpt>"
                for symbol, (high, low, close) in self.indices.get(day, {}).items()
            ]
        else:
            entries = [
                f"<PricRpt>{dated}<TckrSymb>{symbol}</TckrSymb><AdjstdQt>{price}</AdjstdQt></PricRpt>"
                for symbol, price in self.futures.get(day, {}).items()
            ]
        return zipped(query["filelist"], zipped("BVBG.xml", report(*entries))) if entries else zipped()

    def _companies(self, path, query):
        call, _, encoded = path.removeprefix("/CompanyCall/").partition("/")
        asked = json.loads(base64.b64decode(encoded))
        if call == "GetListedSupplementCompany":
            if asked["issuingCompany"] in self.renamed:
                return b""
            return [{"code": asked["issuingCompany"], "tradingName": "A COMPANY S/A ", **self.company}]
        assert asked["tradingName"] == "A COMPANY SA"
        size, total = asked["pageSize"], len(self.dividends)
        page = {"totalRecords": total, "totalPages": -(-total // size)}
        return {"page": page, "results": self.dividends[(asked["pageNumber"] - 1) * size :][:size]}
