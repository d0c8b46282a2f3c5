"""The IPCA future and the IPCA coupon future, by the 2015 notice. The coupon is the user's to give."""

from .closing import Closing, Outcome, Priced
from .maturities import banking_days
from .model_prices import carried, unit_price


def ipca(closing: Closing) -> Outcome:
    if closing.day == closing.future.expiry:
        (index,) = closing.given("spot")
        return Priced(index, "the IPCA published in the month of the expiry", {"ipca": index})
    pro_rata, rate, coupon = closing.given("spot", "rate", "coupon")
    days = banking_days(closing.day, closing.future.expiry, closing.day)
    inputs = {"pro_rata": pro_rata, "rate": rate, "coupon": coupon, "banking_days": days}
    how = "the IPCA pro rata carried at the DI rate less the coupon (reconstructed)"
    return Priced(carried(pro_rata, rate, coupon, days, closing.rules.places), how, inputs)


def ipca_coupon(closing: Closing) -> Outcome:
    (coupon,) = closing.given("coupon")
    days = banking_days(closing.day, closing.future.expiry, closing.day)
    how = "100,000 discounted at the coupon (reconstructed)"
    return Priced(unit_price(coupon, days), how, {"coupon": coupon, "banking_days": days})
