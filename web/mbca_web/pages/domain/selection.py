"""Which domain a page shows."""

from werkzeug.exceptions import NotFound

from mbca.publication.blocks import Banner, Block
from mbca.publication.public import Missing, NotPublishedError
from mbca.publication.public_domain import DomainView
from mbca_web import parameters
from mbca_web.selection import page_day, pin, run_banners


def page_domain(*, may_be_empty: bool = False) -> DomainView:
    view = parameters.view()
    if not view.shows_domain:
        raise NotFound("The domain pages are off. The setting site.domain_pages turns them on.")
    day = page_day()
    run = view.run_if_any(day, parameters.revision())
    pin(run)
    domain = view.domain(day, run)
    if not domain.starts and not may_be_empty:
        missing = Missing("The domain", "mbca import capacity FILE")
        raise NotPublishedError(f"There is no flow-based domain for {domain.day}.", [missing])
    return domain


def domain_banners(domain: DomainView) -> list[Block]:
    """The warnings of the run whose reservations the domain holds."""
    if domain.run is None:
        return []
    if domain.has_run or not domain.starts:
        return run_banners(domain.run)
    return [Banner("The auction used no flow-based domain. This is the one that is stored now.", warning=False)]


def not_analysed(domain: DomainView) -> NotPublishedError:
    run = domain.run
    if run and domain.has_run and (run.withdrawal or parameters.view().successor(run)):
        return NotPublishedError(f"The domain of revision {run.revision} was not analysed while that revision held.")
    missing = Missing("The analysis", f"mbca domain publish --day {domain.day}")
    return NotPublishedError(f"The domain of {domain.day} is not analysed yet.", [missing])
