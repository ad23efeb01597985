"""Each provider's last document must give the money that settlement gives."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple
from xml.etree import ElementTree

from mbca.market.errors import InputError
from mbca.operations.day.refusals import RefusedError
from mbca.operations.delivery import journal, outbox
from mbca.publication.providers import settlement
from mbca.store import deliveries
from tests.simulation import checks


class Word(NamedTuple):
    created: str
    cents: int


def word_in(content):
    root = ElementTree.fromstring(content)
    cents = sum(mw * round(100 * price) for mw, price in checks.awards(root).values())
    return root.findtext("{*}receiver_MarketParticipant.mRID"), Word(root.findtext("{*}createdDateTime"), cents)


class LastWords:
    def __init__(self, site, record):
        self.site = site
        self.record = record
        self.sent = defaultdict(dict)  # by day and provider
        self.checked_at = {}  # each day's last log row, last delivery and count of files, when it was last checked

    def note_sent(self, day, content):
        """A provider keeps the document with the latest time, in whatever order they come."""
        provider, word = word_in(content)
        earlier = self.sent[day].get(provider)
        is_clear = earlier is None or earlier.created != word.created
        self.record.require(checks.LAST_WORD, is_clear, day, f"{provider} has two documents of {word.created}")
        self.sent[day][provider] = max(word, earlier or word)
        self.checked_at.pop(day, None)

    def check(self, first):
        """Every day from `first` on in which anything has happened. What is owed counts, as it goes out next."""
        rows = self.site.query("select day, max(id) from day_log where day >= ? group by day", str(first))
        for text, last_row in rows:
            day = date.fromisoformat(text)
            if self.checked_at.get(day) != (last_row, self.record.restores):
                self.checked_at[day] = last_row, self.record.restores
                self._check_day(self.record.of(day))

    def _check_day(self, day):
        if not (day.label or self.sent[day.day]):
            return
        self.record.count("totals", "comparisons with settlement")
        try:
            table = settlement(self.site.workspace, day.day, day.day, daily=True).table
            paid = {row.name: round(100 * row.receives_eur) for row in table.itertuples() if row.kind == "provider"}
        except RefusedError as error:
            self.record.require(checks.LAST_WORD, day.lost, day.day, f"nothing is lost, but: {error}")
            return
        except InputError:
            paid = {}
        words = dict(self.sent[day.day])
        for provider, word in self._owed(day.day):
            words[provider] = max(word, words.get(provider, word))
        told = {provider: word.cents for provider, word in words.items() if word.cents}
        paid = {provider: cents for provider, cents in paid.items() if cents}
        self.record.require(checks.LAST_WORD, told == paid, day.day, f"providers are told {told}, and paid {paid}")

    def _owed(self, day):
        workspace = self.site.workspace
        with workspace.open() as store:
            journal.catch_up(workspace, store)
            content = outbox.writer_of_contents(workspace.settings, store)
            debts = [each.debt for each in deliveries.owed(store) if each.debt.kind == "bid-results"]
            return [word_in(content(debt)) for debt in debts if debt.auction.day == day]
