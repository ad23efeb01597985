"""The providers and the TSO, who drop files into the inbox."""

from dataclasses import replace
from itertools import count

from tests.simulation import files
from tests.simulation.files import ONE_DAY, ZONES, Bid, hours_of
from tests.simulation.record import File

PROVIDERS = {"FJELL": "csv", "ELV": "csv", "VIND": "xml"}


class Senders:
    def __init__(self, site, record, random):
        self.site = site
        self.record = record
        self.random = random
        self.numbers = count(1)

    def _file(self, kind, day, text, ending="csv", **facts):
        return File(f"{kind}-{next(self.numbers):06}.{ending}", kind, day, text, self.site.now, **facts)

    def _send(self, file, fault=None):
        self.site.drop(file)
        self.record.unread.append(file)
        self.record.count("totals", "files")
        if fault:
            self.record.count("faults", fault)

    def _bid(self, day, provider, zone):
        hours = hours_of(day)
        if self.random.random() < 0.3:
            hours = hours[self.random.randint(0, 8) : self.random.randint(12, 23)]
        # A table's correction keeps its ids, and a document's successor need not.
        suffix = f"-{next(self.numbers)}" if PROVIDERS[provider] == "xml" else ""
        return Bid(
            id=f"{provider}-{zone}{suffix}",
            provider=provider,
            zone=zone,
            hours=hours,
            mw=self.random.randint(15, 50),
            minimum_mw=self.random.choice([0, 0, 0, 10]),
            price=self.random.randint(100, 5000) / 100,
        )

    def bid_file(self, day, provider, **facts):
        bids = tuple(self._bid(day, provider, zone) for zone in ZONES)
        if PROVIDERS[provider] == "xml":
            text = files.bid_document(f"document-{next(self.numbers)}", day, self.site.now, bids)
        else:
            text = files.bid_table(bids)
        return self._file("bids", day, text, PROVIDERS[provider], bids=bids, **facts)

    def bids(self, day, provider):
        is_late = self.site.now > self.record.of(day).closes
        self._send(self.bid_file(day, provider), "late bids" if is_late else None)

    def more_bids(self, day):
        """A table that is not sent as a correction contradicts its provider's first."""
        provider = self.random.choice(list(PROVIDERS))
        is_correction = PROVIDERS[provider] == "csv" and self.random.random() < 0.7
        is_late = self.site.now > self.record.of(day).closes
        file = self.bid_file(day, provider, is_correction=is_correction)
        self._send(file, "late bids" if is_late else "changed bids")

    def bad_file(self, day):
        file = self.bid_file(day, self.random.choice(list(PROVIDERS)), is_valid=False)
        texts = [
            "",
            "\ufeff",
            "\x00\x01 no table",
            file.text[: len(file.text) // 3],
            files.bid_table([replace(bid, mw=-5) for bid in file.bids]),
            files.bid_table([replace(bid, zone="NO9") for bid in file.bids]),
            file.text.replace("EUR", "NOK").replace(",up,", ",sideways,"),
        ]
        file.text = self.random.choice(texts)
        self._send(file, "bad file")

    def _demand(self, day, hours, fault=None, **facts):
        most_mw = 120 if self.random.random() < 0.05 else 30
        mw = {zone: self.random.randint(5, most_mw) for zone in hours}
        demand_mw = {(zone, hour): mw[zone] for zone in hours for hour in hours[zone]}
        self._send(self._file("demand", day, files.demand_table(mw, hours), demand_mw=demand_mw, **facts), fault)

    def demand(self, day):
        self._demand(day, dict.fromkeys(ZONES, hours_of(day)))

    def incomplete_demand(self, day):
        hours = {"NO1": hours_of(day), "NO2": hours_of(day)[:3]}
        # A zone can only be missed once a published day has had it.
        if self.record.recent()[0].holding and len(self.record.days) > 9 and self.random.random() < 0.5:
            del hours["NO2"]
        self._demand(day, hours, "incomplete demand")

    def corrected_demand(self, day):
        self._demand(day, dict.fromkeys(ZONES, hours_of(day)), "corrected demand", is_correction=True)

    def capacity(self, day):
        self._send(self._file("capacity", day, files.ntc_table(day)))

    def _price_file(self, day, factor=1, **facts):
        prices = {zone: factor * self.random.randint(4000, 5500) / 100 for zone in ZONES}
        return self._file("prices", day, files.price_table(day, prices), **facts)

    def prices(self, day):
        self._send(self._price_file(day))

    def corrected_prices(self, day):
        self._send(self._price_file(day, is_correction=True), "corrected prices")

    def suspect_prices(self, day):
        """All zero, in NOK, beyond the limits, or from before their auction."""
        factor = self.random.choice([0, 11, 200, 1])
        if factor == 1:
            day += 10 * ONE_DAY
        self._send(self._price_file(day, factor, is_valid=False, is_correction=True), "suspect prices")
