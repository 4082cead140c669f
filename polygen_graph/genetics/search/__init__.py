"""The search for each child's parents, which both models share.

A model screens the donors (`exact` by exclusion, `tolerant` by a bound on the likelihood), `pairs` weighs the
pairs among those left, and `tally` keeps the count. `blocks` spreads the children over threads or a cluster.

`tolerant` makes a `scan` of all donors, weighs the `closest` as parents and as `kin`, then the `others`.
"""
