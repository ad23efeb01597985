"""The coordinated NTC method.

`shifting` moves power between two zones, `security` finds the limits that an AC load flow then breaks, and `transfer`
searches for the most that can be moved. `sharing` divides the grid among the borders, and `borders` joins the parts.
"""
