"""From a state as it was read to one that runs."""

from typing import TypeVar

import attrs

from betcast.core.records import Record, clone, refill
from betcast.core.types import State
from betcast.monitor.parts import Parts
from betcast.monitor.setup import Setup
from betcast.monitor.state import MonitorState
from betcast.persistence import version_1
from betcast.strategies.bettors import bettors_of

P = TypeVar("P", bound=Parts)


def _restored(saved: State, fresh: State) -> State:
    """A state that was saved as a flat list, as the record that it was."""
    is_record = isinstance(fresh, Record) and isinstance(saved, list) and len(saved) == len(fresh)
    return refill(clone(fresh), saved) if is_record else saved


def resumed(process: P, saved: MonitorState) -> tuple[Setup[P], MonitorState]:
    kind = saved.kind if saved.n_forecasts else None
    setup = Setup.of(process, kind, saved.lag)
    if len(setup.bettors) != len(saved.books):  # saved with books for every part of a mixture
        setup = attrs.evolve(setup, bettors=bettors_of(setup.process.strategy, always=True))
    fresh, learners = setup.process.merger.start(saved.lag, None), saved.learners
    if kind is not None:
        learners = list(map(_restored, learners, setup.learners(saved.covariates or ())))
    pairs = zip(saved.rules, setup.bettors, strict=False)
    state = attrs.evolve(
        saved,
        kind=kind,
        books=[_restored(book, fresh) for book in saved.books],
        learners=learners,
        rules=[_restored(x, one.rule and one.rule.start_steps()) for x, one in pairs],
    )
    version_1.complete(state.open, setup.keeping)
    return setup, state
