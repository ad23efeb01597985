"""A flow-based domain from a grid model. Needs the extra `grid`; nothing of the daily run imports it."""
