"""Write documents: `acknowledgements`, `results`, `demand` and `bids`. The last three share an `issue`'s heading.

`transparency` has those for ENTSO-E.
"""
