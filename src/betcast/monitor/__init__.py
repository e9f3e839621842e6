"""The live driver: forecasts and outcomes arrive one call at a time, by key.

A call passes through three objects. The monitor (`base`) validates its arguments. Its `Timekeeper`
lets time pass, which may end waits and release periods. The `Engine` issues or settles the rows,
and keeps all that changes in one `MonitorState`, which is what is saved.
"""
