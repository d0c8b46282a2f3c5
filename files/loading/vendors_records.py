"""Gives a file's marks the vendor that the user named, and reads a vendor's spelling of a ticker as B3's."""

from collections.abc import Sequence

from ...models.market import CorporateAction, Mark, to_vendor
from ...models.messages import Message
from ...models.records import Incoming
from ..archives import InputFile
from ..context import Items, ReadContext, Unreadable, b3_ticker, given_for


def check_named_files(files: Sequence[InputFile], context: ReadContext) -> None:
    """A slip in `--vendor FILE=NAME` would make a vendor's marks official."""
    for named, vendor in context.options.vendors.items():
        if not to_vendor(vendor):
            raise Unreadable(Message("a vendor's name is empty"))
        if named and not any(given_for(file.name, {named: vendor}) for file in files):
            raise Unreadable(Message("{named}: has a vendor, and is not among the files", named=named))


def with_vendor(file: InputFile, items: Items, context: ReadContext) -> Items:
    """A mark that names its vendor keeps it."""
    vendors, is_told = context.options.vendors, False
    vendor = to_vendor(given_for(file.name, vendors) or vendors.get(""))
    for item in items:
        record = item.record if isinstance(item, Incoming) else None
        if vendor and isinstance(record, Mark) and not record.vendor:
            item = Incoming(item.origin, record := record.model_copy(update={"vendor": vendor}))
        # A missing official price is noticed. A missing dividend or second opinion is not.
        if not (isinstance(record, CorporateAction) or (isinstance(record, Mark) and record.vendor)):
            yield item
            continue
        symbol = b3_ticker(record.symbol) or record.symbol
        if symbol != record.symbol:
            if not is_told:
                context.warn(
                    Message(
                        "{file}: a ticker such as {symbol} is taken to be {other_symbol}",
                        file=file.name,
                        symbol=record.symbol,
                        other_symbol=symbol,
                    )
                )
            is_told = True
            yield Incoming(item.origin, record.model_copy(update={"symbol": symbol}))
        # It is kept as it was typed too, unless it is known that no contract is booked on that spelling.
        if symbol == record.symbol or context.underlyings is None or record.symbol in context.underlyings:
            yield item
