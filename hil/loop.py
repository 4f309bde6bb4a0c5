"""The cycle: wait for the slot, take the drive's answer, step the run, send, and keep the record."""

import math
from typing import NamedTuple, Protocol

from devices.clock import Clock
from devices.errors import DeviceError
from hil.actuator import Actuator
from hil.clock import Ticker
from hil.records import Batch, Cycle, Fault, Journal, Stage, Stop, StopError
from hil.sequence import Sequence

_PUBLISH_EVERY_NS = 20_000_000


class Outlet(Protocol):
    """The loop's line to the rest of the bench. Neither call may block or raise."""

    def stop_request(self) -> Stop | None: ...

    def publish(self, batch: Batch) -> None: ...


class _Sent(NamedTuple):
    """The half of a cycle that is known when its SYNC leaves."""

    clock_ns: int
    stage: Stage
    reference_deg: float
    late_ns: int
    work_ns: int
    latency_ms: float
    missed: int


class Loop:
    def __init__(
        self, clock: Clock, period_ns: int, actuator: Actuator, sequence: Sequence, journal: Journal, outlet: Outlet
    ) -> None:
        self._clock = clock
        self._period_ns = period_ns
        self._actuator = actuator
        self._sequence = sequence
        self._journal = journal
        self._outlet = outlet
        self._clock_ns = 0
        self._fault_codes: set[str] = set()

    def run(self) -> None:
        """Returns when the motor is off, or when the drive has been told so and does not answer."""
        clock = self._clock
        ticker = Ticker(clock, self._period_ns)
        sent: _Sent | None = None
        published_ns = 0
        while True:
            self._clock_ns, missed = ticker.wait()
            woke_ns = clock.now_ns()
            answered = self._receive()
            if sent:
                self._record(sent, answered)
            if not self._advance(1 + missed, answered):
                return
            stage, reference_deg = self._sequence.stage, self._sequence.reference_deg
            try:
                self._actuator.exchange.send()
            except DeviceError as error:
                self._latch(error)
            due_ns = self._sequence.oldest_sample_ns
            latency_ms = math.nan if due_ns is None else (clock.now_ns() - due_ns) / 1e6
            if self._clock_ns - published_ns >= _PUBLISH_EVERY_NS:
                self._outlet.publish(self._journal.take())
                published_ns = self._clock_ns
            late_ns, work_ns = woke_ns - self._clock_ns, clock.now_ns() - woke_ns
            sent = _Sent(self._clock_ns, stage, reference_deg, late_ns, work_ns, latency_ms, missed)

    def _receive(self) -> bool:
        try:
            return self._actuator.receive()
        except DeviceError as error:
            self._latch(error)
            return False

    def _advance(self, periods: int, answered: bool) -> bool:
        sequence = self._sequence
        try:
            if sequence.stage is not Stage.STOPPING:
                self._actuator.check()
                if stop := self._outlet.stop_request():
                    raise StopError(stop.code, stop.message)
            return sequence.advance(self._clock_ns, periods, answered)
        except Exception as error:  # whatever went wrong, the motor is stopped in this same cycle
            self._latch(error)
            return sequence.advance(self._clock_ns, periods, answered)

    def _latch(self, error: Exception) -> None:
        self._sequence.abort()
        if isinstance(error, StopError | DeviceError):
            code, message = error.code, str(error)
        else:
            code, message = "internal", f"The bench failed with {type(error).__name__}: {error}; please report this."
        if code not in self._fault_codes:
            self._fault_codes.add(code)
            self._journal.batch.faults.append(Fault(self._clock_ns, code, message))

    def _record(self, sent: _Sent, answered: bool) -> None:
        actuator, feedback = self._actuator, self._actuator.exchange.feedback
        cycle = Cycle(
            clock_ns=sent.clock_ns,
            commanded_deg=actuator.commanded_deg,
            setpoint_deg=actuator.setpoint_deg,
            measured_deg=actuator.measured_deg,
            reference_deg=sent.reference_deg,
            motor_deg=actuator.motor_deg,
            setpoint_rpm=actuator.setpoint_rpm,
            current_a=actuator.current_a,
            late_us=sent.late_ns / 1e3,
            work_us=sent.work_ns / 1e3,
            latency_ms=sent.latency_ms,
            missed=sent.missed,
            statusword=feedback.statusword if feedback else 0,
            stage=sent.stage,
            clipped=int(actuator.clipped),
            answered=answered,
        )
        self._journal.batch.cycles.append(cycle)
