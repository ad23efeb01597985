"""Day-ahead prices and NTCs in the layouts that people download and keep.

No table has a reader of its own. `subject` tells what a file says that it holds, `timing` finds its times, `areas` its
zones and `units` its currency. `prices` and `capacities` put these together. Only `entsoe_xml` and `nordpool_json`,
which are no tables, know one publisher.
"""
