"""Which domain a page shows."""

from werkzeug.exceptions import NotFound

from mbca.publication.blocks import Banner, Block
from mbca.publication.public import NotPublishedError
from mbca.publication.public_domain import DomainView
from mbca_web import parameters
from mbca_web.selection import ending_banners, page_day, pin, run_banners, shown_results

_AS_STORED = "This is the domain that is stored now, and any AAC in it is its source's own."


def page_domain(*, may_be_empty: bool = False) -> DomainView:
    view = parameters.view()
    if not view.shows_domain:
        raise NotFound("This site does not publish the flow-based domain.")
    day = page_day()
    run = view.run_if_any(day, parameters.revision())
    pin(run)
    domain = view.domain(day, run, shown_results())
    if not domain.starts and not may_be_empty:
        raise NotPublishedError(f"There is no flow-based domain for {domain.day}.")
    return domain


def domain_banners(domain: DomainView) -> list[Block]:
    """The warnings of the run whose reservations the domain holds."""
    if domain.run is None:
        blocks = ending_banners(domain.day, None)
        if domain.starts:
            blocks.append(Banner(f"No result's reservations are taken off. {_AS_STORED}", warning=False))
        return blocks
    blocks = run_banners(domain.run)
    if domain.starts and not domain.has_run:
        blocks.append(Banner(f"The auction used no flow-based domain. {_AS_STORED}", warning=False))
    return blocks


def not_analysed(domain: DomainView) -> NotPublishedError:
    run = domain.run
    if run and domain.has_run and (run.withdrawal or parameters.view().successor(run)):
        return NotPublishedError(f"The domain of revision {run.revision} was not analysed while that revision held.")
    return NotPublishedError(f"The domain of {domain.day} is not analysed yet.")
