"""Money is not worked out from a restored database that knows less of an auction than its providers do."""

from datetime import date

from mbca.operations.day.refusals import DatabaseIsBehind, RefusedError
from mbca.operations.delivery import journal
from mbca.operations.delivery.statements import lost_statement
from mbca.operations.workspace import Workspace
from mbca.store import deliveries


def refuse_if_behind(workspace: Workspace, first: date, last: date) -> None:
    with workspace.open() as store:
        journal.catch_up(workspace, store)
        for auction in deliveries.recovered_auctions(store):
            if first <= auction.day <= last and (lost := lost_statement(store, auction)):
                raise RefusedError(DatabaseIsBehind(auction, lost))
