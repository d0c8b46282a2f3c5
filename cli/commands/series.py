"""`gatilho series`."""

import json
from dataclasses import asdict
from datetime import date
from typing import Annotated, Any

import typer

from ...engine.intake.router import today_in_sao_paulo
from ...rules import listed
from ...rules.calendar import SESSIONS
from ...rules.holidays import published_calendar
from ...rules.series import COMMODITIES, decode_series
from .. import options
from ..terminal import print_table


def series(
    code: Annotated[str, typer.Argument(help="Such as DOLFHBB or DOLH25C005450.")],
    reference: Annotated[
        date | None,
        typer.Option(
            "--date",
            parser=options.parse_day,
            metavar="DATE",
            help="A code's year repeats every 30: take the one nearest this. Default: today.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Decode an option's series code."""
    decoded = decode_series(code.strip().upper(), reference or today_in_sao_paulo())
    fields: dict[str, Any] = {"code": code, "on": COMMODITIES[decoded.commodity], **asdict(decoded)}
    fields["expiry_month"] = f"{decoded.expiry_month:%Y-%m}"
    if decoded.commodity in ("DOL", "IDI") and date(2000, 2, 1) <= decoded.expiry_month <= date(2078, 12, 1):
        sessions = published_calendar(SESSIONS)
        fields["last_trading_day"] = listed.last_trading_day(decoded.expiry_month, sessions)
        fields["expiry"] = listed.expiry(decoded.expiry_month, sessions)
    fields = {name: value for name, value in fields.items() if value is not None}
    if as_json:
        print(json.dumps(fields, default=str))
    else:
        print_table(("field", "value"), fields.items())
