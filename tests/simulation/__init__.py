"""A seeded simulation of the scheduler, with faults and an operator. docs/performance.md has the method.

`script` says what happens when, `senders` and `duty_operator` act, `faults` break things, and `installation` is mbca.
`record` is what the simulation itself knows, `watching` adds what it sees, and `checks` holds mbca against both.
"""
