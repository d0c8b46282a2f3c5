"""The editions of the rules, and all that differs between them.

An old journal must give its old events, so the code keeps every edition's behaviour. It asks for each difference by
its name here, and never compares an edition's number.
"""

EDITION = 3


class Edition:
    """1 is B3's arithmetic. 2 adds doubts and payments, and 3 adds obligations, second opinions, openings and notes."""

    def __init__(self, number: int) -> None:
        self.number = number
        since_2, since_3 = number >= 2, number >= 3

        self.raises_doubts = since_2
        self.makes_payments = since_2
        self.reports_void_commands = since_2
        self.shows_all_working = since_2
        """Of proportional levels, of an average's scaled weights, and of more than one step of an accrued index."""
        self.tracks_needed_marks = since_2
        """The cut-off knows which marks live contracts need, and which days have marks of something traded."""
        self.ignores_quotes_on_closed_days = since_2
        self.pays_on_banking_days_only = since_2
        self.holidays_move_every_date = since_2
        """Also a command's date and the ends of a barrier's window."""
        self.adjusts_up_to_the_price_day = since_2
        """An early exercise meets the terms of its price day, and not those of its own date."""
        self.barriers_read_ruled_prices = since_2
        self.replaces_only_the_missing_figure = since_2
        """A commodity in reais that lacks only its PTAX keeps its own day's price."""
        self.checks_every_reduction = since_2
        """A command is refused if it leaves too little for another, or comes after a listed option's last trade."""
        self.revokes_transfers_and_accepts = since_2
        self.evaluates_once_for_many_commands = since_2

        self.has_obligations = since_3
        """A sum waits only for what could change it, a structure's legs are released together, and payments say so."""
        self.examines_each_fixing_alone = since_3
        self.checks_the_terms_of_every_product = since_3
        """Edition 2 compared only a premium, and only with a strike in reais."""
        self.doubts_an_unwind_after_a_knock = since_3
        self.doubts_a_jump_that_outlasts_a_ruling = since_3
        self.doubts_a_price_after_a_zero = since_3
        """No move can be measured from a close of zero, so the price is compared with the strike."""
        self.compares_sources = since_3
        self.doubts_unhandled_actions = since_3
        self.compares_the_first_price_with_the_strike = since_3
        """Edition 2 did so only for a price with no earlier close."""
        self.compares_a_close_with_the_trades = since_3
        self.taxes_go_by_the_ex_date = since_3
        """Edition 2 took 15% off interest in every year."""
        self.applies_the_old_tickers_last_action = since_3
        """That is the one which goes ex on the day of a change of ticker, such as a merger's cash."""
        self.guards_the_cash_of_every_party = since_3
        """A limited user cannot send a command that reaches the time of an earlier or a later party."""
        self.rejects_keep_their_wording = since_3
        self.doubts_old_cash = since_3
        self.knocks_name_their_deal = since_3
        """They have the underlying, the quantity, the parties, the structure, the product and the references."""
        self.notes_when_events_were_known = since_3
        self.has_subscriptions = since_3
        """A forwarded price is late only if its own partition had ended its day."""
        self.leaves_ended_contracts_alone = since_3
        """A contract stays under the edition that it ended in, until an input changes its facts."""


CURRENT = Edition(EDITION)
