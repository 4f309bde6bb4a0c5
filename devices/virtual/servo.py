"""The drive's inner workings: quantised encoders, and the 2.5 kHz position loop that commands current."""

import math
from dataclasses import dataclass

from devices.virtual.plant import STEP_S, Plant

_VELOCITY_SMOOTHING = 0.5  # a step's share of the new difference; the estimate lags by one step


@dataclass(frozen=True)
class Wiring:
    """The encoders as they are fitted, whatever the drive has been told. Counts are a turn."""

    motor_counts: int
    joint_counts: int = 0
    motor_direction: int = 1
    joint_direction: int = 1


class Servo:
    def __init__(self, plant: Plant, wiring: Wiring, values: dict[int, int]) -> None:
        self.plant = plant
        self.position = 0
        self.velocity = 0.0
        """Counts, and counts a second."""
        self.limited = False
        """The current limit cut the last demand."""
        self._wiring = wiring
        self._values = values
        self._counts_per_rad = wiring.motor_direction * wiring.motor_counts / math.tau
        self._offset = 0
        self._integral_a = 0.0

    @property
    def current_a(self) -> float:
        return self.plant.current_a * self._wiring.motor_direction

    @property
    def joint_position(self) -> int:
        wiring = self._wiring
        return round(self.plant.joint_rad / math.tau * wiring.joint_counts * wiring.joint_direction)

    def set_position(self, counts: int) -> None:
        self._offset += counts - self.position
        self.position = counts

    def coast(self) -> None:
        self._integral_a, self.limited = 0.0, False
        self._step(None)

    def regulate(self, position: float, velocity: float, acceleration: float) -> None:
        """PID with feed-forward. The gains are in micro-amps and radians of the motor."""
        values = self._values
        scale = 1e-6 * math.tau / (4 * values[0x3010_01])
        error = position - self.position
        demand_a = self._integral_a + scale * (
            values[0x30A1_01] * error
            + values[0x30A1_03] * (velocity - self.velocity)
            + values[0x30A1_04] * velocity
            + values[0x30A1_05] * acceleration
        )
        limit_a = values[0x3001_02] / 1000
        self.limited = abs(demand_a) > limit_a
        self._step(min(max(demand_a, -limit_a), limit_a) * self._wiring.motor_direction)
        if (demand_a - self.current_a) * error <= 1e-9:  # no wind-up while current or voltage falls short
            self._integral_a += scale * values[0x30A1_02] * error * STEP_S

    def _step(self, current_a: float | None) -> None:
        self.plant.step(current_a)
        position = round(self.plant.motor_rad * self._counts_per_rad) + self._offset
        self.velocity += _VELOCITY_SMOOTHING * ((position - self.position) / STEP_S - self.velocity)
        self.position = position
