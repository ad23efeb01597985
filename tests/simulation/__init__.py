"""A seeded simulation of the scheduler, with faults and two operators.

`script` says what happens when, `senders`, `duty_operator` and `backups` act, `faults` break things, and
`installation` is mbca.
`record` is what the simulation itself knows, `watching` adds what it sees,
and `checks` and `last_words` hold mbca against both. `two_reserves` is a second script, for what joins the auctions.

`python -m tests.simulation` drives the scheduler's own duties through an invented market, from 2026 to 2028 with seed
1. It has two zones and three providers, of whom two send tables and one CIM documents. Faults strike at random: bad and
late files, missing input, a locked database, a full disk, kills, outages and restores. Two simulated operators hold,
preview, approve, withdraw, cancel and correct. They act on stale views and during each other's and the scheduler's
solves, and are killed in their commands and in restores. The tests run two weeks of it, with faults and actions three
times as likely.

The simulation keeps its own record of what was sent and done. Results and documents are checked against that as they
appear, and the rest each evening. Each check was shown to fail when mbca was broken on purpose:

- one result: At most one result holds for a day. The scheduler clears no held, open or cancelled day, nor one whose
  delivery has begun, and leaves no other unfinished.
- bids: A result has every timely, valid and available bid, and no other.
- verifies: The verifier and plain arithmetic accept each result.
- documents: Their volumes and prices are the result's, the last one is the one that holds, and no file is overwritten.
- last word: After every step, each provider's last document equals its settlement, once the outbox is up to date.
- seen: No decision goes through on a view that has moved on. An approval publishes the proposal that its author saw.
- alerts: Every blemish reaches the webhook.
- log: Each action is there with its time, actor and reason, and the day's state follows from them.

`python -m tests.simulation --both` is a second script on the same installation. Each day has an aFRR and an mFRR
auction that want the same border and the same plant. The operator runs, approves, withdraws, holds, cancels and
reverses them at random, whether the manual allows it or not, also during a solve. Demand is corrected, commands and the
scheduler are killed, and backups are restored. After every step, plain arithmetic on the results that hold checks:

- shared limit: Together they reserve at most 10% of the NTC, or 20% with raised MW.
- groups: The plant is not sold twice, under the rule of that day.
- links: A battery keeps its duration and its rest.
- turn: No auction is published before the one that is first.
- finished, day-ahead capacity: Each evening: both auctions could be ended, and the capacity calculator's last file is
  the NTC less both.

The database, its lock, the solver, the inbox and the outbox are real. These are not:

- The clock is simulated, with about four polls a day on one thread. Others act in the middle of a duty only while it
  solves.
- A kill is an uncaught exception just before or after a commit or a file's move, so clean-up code still runs. A full
  disk is a file size limit of 0. The webhook is a stand-in on loopback that never fails.
- Prices and NTCs come through the inbox. There is no provider's folder, register, fetching, domain, block, downward
  bid, `final_deadline` or monitoring.
- The operator publishes, imports and undoes only while the inbox is empty. A backup is under two days old, and no
  outage outlasts the week of catching up. An alert that a restore loses before it is posted is not counted.
"""
