"""Runs the parts of a process: its strategies, its merger and the interval for the average.

There are two drivers. `processes.replay` takes recorded arrays a block of rows at a time, and
`monitor.engine` takes one call at a time. Both use the same *runners*, of which there is one for
each sort of part. A runner holds no running state. The driver passes that in:

- A monitor calls `start` once, and then `issue` and `settle` with the rows of each call. These
  return the next state, so that the monitor can discard it if a later part of the call fails.
- The array driver calls `start_arrays` once, and then `advance` with each block, within which
  rows are issued and settled in turn.

Where a runner has a kernel (a loop that can be compiled), all three methods run that one kernel,
since a monitor's call is just a block that only issues rows or only settles them.
"""
