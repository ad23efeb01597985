"""The market day: taking input in, the daily run, and the scheduler. It imports neither studies nor publication.

- `records`: What is stored for a day, read back: demand, register, unavailable bids, published runs
- `delivery`: What is owed to whom, its documents, and the outbox
- `day`: An auction's log, gate and state; the door and its table of rules; the operator's actions
- `intake`: From a file to stored rows: imports, the inbox, senders, undoing
- `access`: The desk's users, their secrets, and which bids each may see
- `daily_run`: Readiness, fallbacks, clearing, review, approval and publication
- `upkeep`: Status, backups, `init` and `doctor`
- `scheduler`: The unattended process

Each imports only from those above it.
"""
