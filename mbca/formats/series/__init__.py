"""Series as their publishers give them: day-ahead prices, NTCs, and Energinet's demand.

`timing` finds a table's times, `areas` its zones, `units` its currency, and `subject` whether it says that it holds
something else. `prices`, `capacities` and `demand` put these together. `entsoe_xml` and `price_replies` read what is
no table.
"""
