"""Domains to analyse, from a file or a stored day; and the analyses that the site shows."""

from mbca.studies.domains.choosing import choose, for_day_ahead, net_positions
from mbca.studies.domains.published import MAX_FLOWS, RANGES, publish_analyses, stored_analysis
from mbca.studies.domains.stored import stored_domain

__all__ = [
    "MAX_FLOWS",
    "RANGES",
    "choose",
    "for_day_ahead",
    "net_positions",
    "publish_analyses",
    "stored_analysis",
    "stored_domain",
]
