"""The vocabulary: zones, days, rules, input tables and results. Imports nothing else of mbca.

The code's own words, beside those of docs/glossary.md:

- auction key: A delivery day and a reserve. The log, runs and deliveries are kept by it.
- banner: A box of text on a page.
- batch: A checked table on its way into the store.
- border: Two neighbouring zones, as `NO1-SE3`. It has two crossings.
- case: All that one auction needs: checked tables, the period, the topology and the rules.
- context: A `ReadContext`: what a reader needs beside the file, such as the zones and the user's hints.
- crossing: One way across a border, from a zone to a zone, as `NO1>SE3`.
- debt: What a delivery is to be: its receiver, kind and file name.
- direction: Up or down, and nothing else.
- door: The one function through which every change to an auction passes.
- instant: A time, as whole seconds since 1970-01-01 UTC. A period includes its `start` and excludes its `end`.
- intent: An action's auction, what its author saw, its reason and its note.
- layout: A kind of table: its name, keys and columns.
- notice: A typed warning. It is stored as a kind and fields, and worded when it is shown.
- offer: One bid in one MTU.
- origin: The `file` and `row` that a table's row came from.
- `Problem`: In `market`, one thing wrong with the input, with its place and remedy.
- product: A zone and a direction.
- result: What an auction decided: its tables and its summary.
- revision: The number of a day's run. Clearing a published day again adds one, and keeps the earlier ones.
- run: A delivery day's published result, with the input and settings that it used. It never changes.
- section: A part of the settings, as `[auction]`.
- series: The rows of a table that have the same keys. They may not overlap in time.
- side: Buy or sell, in a day-ahead order book.
- statement: What providers are told of an auction: a result, a withdrawal or a cancellation.
- store: The SQLite database.
- topology: The zones, borders and HVDC links.
- workspace: A database's path together with the settings.
"""
