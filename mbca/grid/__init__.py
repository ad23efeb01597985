"""Domains, NTCs and shift keys from grid models. Needs the extra `grid`; nothing of the daily run imports it."""
