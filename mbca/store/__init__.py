"""The SQLite database: its schema and its queries.

- `prices`, `bids`, `demand`, `demand_profile`, `ntc`, `limits`, `border_limits`, `providers`, `domains`: The current
  input, and the file that each row came from
- `imports`, `import_parts`, `accepted_files`: All that each import brought, from which one can be undone; the inbox's
  files that are stored
- `packed_tables`: Compressed tables under their hash: imports, each MTU's domain, and each run's exact input
- `submissions`, `doubts`, `suspect_prices`: What became of each file in the inbox; rows that may be cut; prices that
  were stored despite their guard
- `day_log`, `proposals`, `used_numbers`: Whatever was done to each auction; each proposal's whole result; numbers that
  a restore must not give out again
- `gate_settings`: Each value that `scheduler.gate` has had, so that a change cannot reopen a closed gate
- `deliveries`, `sender_schemes`: The ledger; the coding scheme that each party has used
- `runs`, `run_inputs`, `run_*`: Each revision with its settings, product version, input and result
- `run_reviews`, `run_outlines`: Each run's findings; the figures by which later auctions are set against it
- `markups`, `markup_corrections`: The published mark-ups
- `data_sets`: JAO's other tables, and the analyses that the domain pages show, by day
- `documents`: Every CIM document received
- `users`, `credentials`, `access_log`: The desk's users, the hashes of their secrets, and what was done to either
- `events`: The alerts, and whether the webhook has them
- `counterfactuals`: Each run cleared with closed borders and on actual values

`conversions` brings earlier releases' content up to date, once. What cannot be converted, as runs never change, is read
in `earlier_releases` alone.
"""
