"""Intervals for the mean of a quantity whose bounds are known at issue, such as a score difference.

A *step* is the rows that were issued at one time. Step s has the summed value d_s, the conditional
expectation δ_s, and the bounds a_s ≤ d_s ≤ b_s. The bounds are known at issue, that is,
predictable. A step is *open* until its last row has settled, and *closed* from then on. Every
interval is for Σδ_s over closed steps, divided by their number of rows. That target moves with the
data, so no running intersection is taken.

A row is *forfeited* if its outcome did not come within the wait. Its value is censored, so it
counts as its least possible value for the lower bound, and as its greatest for the upper bound.
These two bounds are the *sides* of an interval. The upper one is found as the lower bound of −d.

There are three intervals. `exact` has the confidence sequence that holds at any sample size.
`asymptotic` has the asymptotic confidence sequence and the fixed-sample interval, and `moments` has
their sufficient statistics. Each method has a driver for whole arrays (`exact_arrays`,
`asymptotic_arrays`) and one for a monitor (`exact_running`, `asymptotic_running`).
"""
