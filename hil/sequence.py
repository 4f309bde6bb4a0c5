"""The course of a run: enable, ease to the start, play, return to neutral, stop.

Each stage is a generator that does one cycle's work and yields.
"""

import math
from collections.abc import Iterator

from devices.epos4.cia402 import POWERED
from hil.actuator import Actuator
from hil.commands import Move
from hil.controllers.base import Controller
from hil.records import Event, Journal, Stage, StopError
from hil.sources import Inputs, Source
from profiles.rig import NEUTRAL_DEG, Rig

_ENABLE_TIMEOUT_S = 2.0
_EASE_DEG_S, _EASE_DEG_S2 = 20.0, 400.0
_ARRIVED_DEG = 0.05
_SETTLE_S = 0.2
_STILL_DEG, _STILL_S = 0.01, 0.03
_STOP_MARGIN_S = 0.3


class Sequence:
    def __init__(self, rig: Rig, actuator: Actuator, source: Source, controller: Controller, journal: Journal) -> None:
        self.stage = Stage.ENABLING
        self.reference_deg = math.nan
        self.oldest_sample_ns: int | None = None
        """When the oldest sample that this cycle used was due."""
        self._rig = rig
        self._actuator = actuator
        self._source = source
        self._controller = controller
        self._journal = journal
        self._clock_ns = 0
        self._periods = 1
        self._answered = False
        self._steps = self._run()

    def advance(self, clock_ns: int, periods: int, answered: bool) -> bool:
        """Do the cycle due at `clock_ns`, `periods` after the last; False when the run is over."""
        self._clock_ns, self._periods, self._answered = clock_ns, periods, answered
        self.reference_deg, self.oldest_sample_ns = math.nan, None
        return next(self._steps, None) is not None

    def abort(self) -> None:
        """Drop whatever was under way and stop."""
        if self.stage is not Stage.STOPPING:
            self.stage, self._steps = Stage.STOPPING, self._stop()

    def _run(self) -> Iterator[bool]:
        yield from self._enable()
        self.stage = Stage.EASING
        yield from self._ease(self._controller.start_deg(self._source.first_values()))
        self.stage = Stage.PLAYING
        yield from self._play()
        self.stage = Stage.RETURNING
        yield from self._ease(NEUTRAL_DEG)
        self.stage = Stage.STOPPING
        yield from self._stop()

    def _since(self, start_ns: int) -> float:
        return (self._clock_ns - start_ns) / 1e9

    def _enable(self) -> Iterator[bool]:
        start_ns = self._clock_ns
        while not self._actuator.enable():
            if self._since(start_ns) > _ENABLE_TIMEOUT_S:
                raise StopError("drive", "The drive did not enable; check its STO and enable inputs and its supply.")
            yield True

    def _ease(self, angle_deg: float) -> Iterator[bool]:
        actuator = self._actuator
        move = Move(actuator.reachable(angle_deg), min(_EASE_DEG_S, self._rig.top_speed_deg_s / 2), _EASE_DEG_S2)
        low, high = self._rig.angles.hard_stops_deg
        actuator.forget_command()
        start_ns = moving_ns = self._clock_ns
        while self._since(moving_ns) < _SETTLE_S:
            actuator.command(move, self._periods)
            if abs(actuator.setpoint_deg - move.angle_deg) > _ARRIVED_DEG:
                moving_ns = self._clock_ns
            if self._since(start_ns) > 2 * (high - low) / move.speed_deg_s:
                raise StopError("drive", f"The drive did not go to {move.angle_deg:.1f} deg; power-cycle it.")
            yield True

    def _play(self) -> Iterator[bool]:
        start_ns = self._clock_ns
        self._journal.mark_time_zero(start_ns)
        while inputs := self._source.read(self._since(start_ns)):
            self.reference_deg = inputs.now.get(self._rig.angle_signal, math.nan)
            if inputs.fresh:
                self._journal.batch.inputs.extend(inputs.fresh.values())
                self.oldest_sample_ns = start_ns + round(min(new.time_s[0] for new in inputs.fresh.values()) * 1e9)
            self._control(inputs)
            yield True

    def _control(self, inputs: Inputs) -> None:
        try:
            command = self._controller.step(inputs)
        except Exception as error:
            message = f"The controller raised {type(error).__name__}: {error}; mend it before running again."
            raise StopError("controller", message) from error
        if events := self._controller.events:
            self._journal.batch.events.extend(Event(self._clock_ns, name) for name in events)
            events.clear()
        self._actuator.command(command, self._periods)

    def _stop(self) -> Iterator[bool]:
        """Quick stop, wait for standstill, disable. A silent drive gets both in turn all the same."""
        actuator, motor = self._actuator, self._rig.motor
        actuator.quick_stop()
        start_ns = moving_ns = self._clock_ns
        last_deg = actuator.reading.motor_deg
        while self._since(start_ns) < motor.top_speed_rpm / motor.quick_stop_rpm_s + _STOP_MARGIN_S:
            yield True
            if not self._answered or abs(actuator.reading.motor_deg - last_deg) > _STILL_DEG:
                moving_ns, last_deg = self._clock_ns, actuator.reading.motor_deg
            elif self._since(moving_ns) >= _STILL_S and actuator.reading.demand_rpm == 0:
                break
        actuator.exchange.disable()
        start_ns = self._clock_ns
        while self._since(start_ns) < _STOP_MARGIN_S:
            yield True
            feedback = actuator.exchange.feedback
            if self._answered and feedback and feedback.state not in POWERED:
                return
        raise StopError("unconfirmed", "The drive did not confirm that the motor is off; cut its supply to be sure.")
