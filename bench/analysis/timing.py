"""How well the loop kept time while the source played."""

import numpy as np
from pydantic import BaseModel

from bench.recording.reader import Recording


class Timing(BaseModel):
    rate_hz: float
    cycles: int
    missed: int
    unanswered: int
    late_p50_us: float
    late_p99_us: float
    late_max_us: float
    work_p50_us: float
    work_p99_us: float
    latency_p99_ms: float | None


def timing(recording: Recording) -> Timing | None:
    """None on the stepped clock, where there is nothing to measure."""
    rows, time_s = recording.scored, recording.time_s
    if recording.header.fast or len(rows) < 2:
        return None
    # A cycle that follows skipped slots is late from the first of them, not from the one it ran in.
    missed = np.concatenate([[0], rows["missed"][1:]])
    late_us = rows["late_us"] + missed * 1e6 / recording.header.rate_hz
    latency_ms = rows["latency_ms"][np.isfinite(rows["latency_ms"])]
    return Timing(
        rate_hz=(len(rows) - 1) / float(time_s[-1] - time_s[0]),
        cycles=len(rows),
        missed=int(missed.sum()),
        unanswered=int(np.count_nonzero(~rows["answered"])),
        late_p50_us=float(np.percentile(late_us, 50)),
        late_p99_us=float(np.percentile(late_us, 99)),
        late_max_us=float(late_us.max()),
        work_p50_us=float(np.percentile(rows["work_us"], 50)),
        work_p99_us=float(np.percentile(rows["work_us"], 99)),
        latency_p99_ms=float(np.percentile(latency_ms, 99)) if len(latency_ms) else None,
    )
