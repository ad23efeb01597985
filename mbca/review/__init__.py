"""Set an auction against the last weeks', to find a typing error before it is published. See docs/review.md.

`outline` reduces an auction to figures, and `history` says what is usual for each. `bids`, `demand`, `capacity` and
`copies` suspect the input, and `estimate` says what a suspicion costs. `levels` and `shortage` look at the result.
Read `reviewing` first: it decides which of all this becomes a finding.
"""
