"""Which domain a page shows."""

from werkzeug.exceptions import NotFound

from mbca.publication.blocks import Block
from mbca.publication.public import Missing, NotPublishedError
from mbca.publication.public_domain import DomainView
from mbca_web import parameters
from mbca_web.selection import page_day, page_run, run_banners


def page_domain(*, may_be_empty: bool = False) -> DomainView:
    view = parameters.view()
    if not view.shows_domain:
        raise NotFound("The domain pages are off. The setting site.domain_pages turns them on.")
    domain = view.domain(page_day())
    if not domain.starts and not may_be_empty:
        missing = Missing("The domain", "mbca import capacity FILE")
        raise NotPublishedError(f"There is no flow-based domain for {domain.day}.", [missing])
    return domain


def domain_banners(domain: DomainView) -> list[Block]:
    """The warnings of the run whose reservations the domain holds."""
    return run_banners(page_run()) if domain.has_run else []


def not_analysed(domain: DomainView) -> NotPublishedError:
    missing = Missing("The analysis", f"mbca domain publish --day {domain.day}")
    return NotPublishedError(f"The domain of {domain.day} is not analysed yet.", [missing])
