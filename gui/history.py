"""The last stretch of a run, in bounded buffers that the run's thread fills and the window's timer reads."""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from hil.records import Batch, Event, Stage
from profiles.signals import SHANK_RATE
from profiles.trial import Floats

SHOWN_S = 10.0
CYCLE_COLUMNS = ("time_s", "commanded_deg", "setpoint_deg", "measured_deg", "reference_deg")

_CAPACITY = 25_000  # SHOWN_S of a 2 kHz signal, and some to spare
_MOST_EVENTS = 200


class Tail:
    """The newest rows of an endless table whose first column is time."""

    def __init__(self, columns: int, capacity: int = _CAPACITY) -> None:
        self._rows = np.empty((2 * capacity, columns))
        self._capacity = capacity
        self._end = 0

    def extend(self, rows: Floats) -> None:
        rows = rows[-self._capacity :]
        if self._end + len(rows) > len(self._rows):
            self._rows[: self._capacity] = self._rows[self._end - self._capacity : self._end]
            self._end = self._capacity
        self._rows[self._end : self._end + len(rows)] = rows
        self._end += len(rows)

    def last(self, seconds: float) -> Floats:
        rows = self._rows[: self._end]
        first = np.searchsorted(rows[:, 0], rows[-1, 0] - seconds) if self._end else 0
        return rows[first:].copy()


@dataclass(frozen=True)
class View:
    cycles: Floats
    """With `CYCLE_COLUMNS`."""
    shank_rate: Floats
    events: list[tuple[float, str]]
    stage: Stage | None


class History:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cycles = Tail(len(CYCLE_COLUMNS))
        self._shank_rate = Tail(2)
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._zero_ns = 0
        self._stage: Stage | None = None

    def add(self, batch: Batch) -> None:
        played = [
            ((c.clock_ns - batch.zero_ns) / 1e9, c.commanded_deg, c.setpoint_deg, c.measured_deg, c.reference_deg)
            for c in batch.cycles
            if c.stage == Stage.PLAYING
        ]
        with self._lock:
            if played:
                self._cycles.extend(np.array(played))
            for samples in batch.inputs:
                if samples.signal == SHANK_RATE:
                    self._shank_rate.extend(np.column_stack([samples.time_s, samples.values]))
            self._events.extend(batch.events)
            self._zero_ns = self._zero_ns or batch.zero_ns
            self._stage = Stage(batch.cycles[-1].stage) if batch.cycles else self._stage

    def view(self) -> View:
        with self._lock:
            events = [((clock_ns - self._zero_ns) / 1e9, name) for clock_ns, name in self._events]
            return View(self._cycles.last(SHOWN_S), self._shank_rate.last(SHOWN_S), events, self._stage)
