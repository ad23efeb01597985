"""Set an auction against the last weeks', to find a typing error before it is published. See docs/review.md.

`outline` reduces an auction to figures, and `history` says what is usual for each. `bids`, `demand`, `capacity` and
`copies` suspect the input, and `estimate` says what a suspicion costs. `levels` and `shortage` look at the result.
Read `reviewing` first: it decides which of all this becomes a finding.

A figure's usual range is the span of its past values, without those that are far from their median, and at least two
standard deviations each way. Those are estimated from the median deviation of the logarithms. So one odd day does not
blind the review. Two in a row move the range, and a lasting change is therefore found at most twice.

One cause gives one finding. Three or more zones or providers with the same kind of finding are joined in one, whose
subject lists them. The dearest comes first; an unmet MWh counts as `monitoring.shortfall_eur_per_mw_h`.

A finding's effect is an estimate. The auction is cleared twice as a linear program, as it is and with the usual input
in the place of the odd one, and both are priced by the market's rule. To stay quick, a day of 2,000 bids gets about
four estimates, which go to what is gross and then to what is largest. A copy has none, as the right input is not known.
For a finding on the result, it is the difference from the usual.
"""
