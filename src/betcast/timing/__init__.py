"""Times, durations and calendars, and the schedule that arrays, tables and the monitor follow."""
