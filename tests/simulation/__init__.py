"""A seeded simulation of the scheduler, with faults and two operators. docs/simulation.md has the method.

`script` says what happens when, `senders`, `duty_operator` and `backups` act, `faults` break things, and
`installation` is mbca.
`record` is what the simulation itself knows, `watching` adds what it sees,
and `checks` and `last_words` hold mbca against both. `two_reserves` is a second script, for what joins the auctions.
"""
