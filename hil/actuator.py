"""The rig's joint on its drive, in degrees. The only way to the drive's targets leads through the supervisor."""

import math
from typing import NamedTuple

from devices.epos4.cia402 import Mode
from devices.epos4.drive import Setup, Snapshot
from devices.epos4.exchange import Exchange, Feedback, Profile
from hil.commands import Command, Move
from hil.ramp import Ramp
from hil.records import StopError
from hil.supervisor import Supervisor, require_sane
from profiles.rig import Rig


def counts_per_turn(rig: Rig) -> int:
    """Signed: negative where rising counts lower the joint's angle."""
    return rig.motor.encoder_counts * rig.motor.direction


def motor_angle_deg(rig: Rig, counts: int) -> float:
    return rig.linkage.angle_deg(counts / counts_per_turn(rig))


def drive_setup(rig: Rig, mode: Mode, interpolation_ms: int, watchdog_ms: int) -> Setup:
    """The rig's limits in the drive's terms."""
    low, high = sorted(round(rig.linkage.turns(angle) * counts_per_turn(rig)) for angle in rig.angles.drive_limits_deg)
    return Setup(
        mode=mode,
        encoder_counts=rig.motor.encoder_counts,
        joint_encoder_counts=rig.joint_encoder.counts if rig.joint_encoder else None,
        top_speed_rpm=rig.motor.top_speed_rpm,
        acceleration_rpm_s=rig.motor.acceleration_rpm_s,
        quick_stop_rpm_s=rig.motor.quick_stop_rpm_s,
        current_limit_a=rig.motor.current_limit_a,
        limits_counts=(low, high),
        following_error_counts=round(rig.linkage.turns(rig.angles.following_error_deg) * rig.motor.encoder_counts),
        interpolation_ms=interpolation_ms,
        watchdog_ms=watchdog_ms,
    )


class Reading(NamedTuple):
    """The drive's answer to one SYNC, in the joint's terms."""

    measured_deg: float
    motor_deg: float
    demand_deg: float
    demand_rpm: float = 0.0
    current_a: float = 0.0
    statusword: int = 0


class Actuator:
    def __init__(self, rig: Rig, exchange: Exchange, mode: Mode, period_s: float, start: Snapshot) -> None:
        start_deg = motor_angle_deg(rig, start.position_counts)
        self.exchange = exchange
        self.reading = Reading(start_deg, start_deg, start_deg)
        self.commanded_deg = math.nan
        self.cyclic_setpoint: tuple[float, float] | None = None
        """Degrees and motor rpm, while the bench rather than the drive makes the setpoint."""
        self._rig = rig
        self._cyclic = mode is Mode.CYCLIC_POSITION
        self._period_s = period_s
        self._counts_per_turn = counts_per_turn(rig)
        self._joint_origin = (start.joint_counts, start_deg)  # the joint encoder takes its zero from the motor's
        self._move: Move | None = None
        self._seat()

    @property
    def setpoint_deg(self) -> float:
        return self.cyclic_setpoint[0] if self.cyclic_setpoint else self.reading.demand_deg

    @property
    def clipped(self) -> int:
        return 0 if math.isnan(self.commanded_deg) else int(self._supervisor.clipped)

    def receive(self) -> list[Reading | None]:
        """As `Exchange.receive`. The newest also becomes `reading`."""
        readings = [self._convert(answer) if answer else None for answer in self.exchange.receive()]
        self.reading = next(filter(None, reversed(readings)), self.reading)
        return readings

    def check(self) -> None:
        self.exchange.check()
        measured_deg, motor_deg, *_ = self.reading
        if abs(measured_deg - motor_deg) > self._rig.angles.encoder_mismatch_deg:
            raise StopError(
                "encoders",
                f"The joint encoder reads {measured_deg:.1f} deg where the motor gives {motor_deg:.1f}; "
                "check that the joint is free, and the rig's directions and linkage.",
            )

    def enable(self) -> bool:
        """One step towards holding the present position under power; True once there."""
        self._seat()
        return self.exchange.enable()

    def reachable(self, angle_deg: float) -> float:
        return self._supervisor.within_range(angle_deg)

    def forget_command(self) -> None:
        """Start the next move's commanded ramp from the setpoint, wherever the last command had got to."""
        self._commanded = Ramp(self.setpoint_deg, self._period_s)

    def command(self, command: Command, periods: int = 1) -> None:
        """`periods` have passed since the last command."""
        require_sane(command)
        if isinstance(command, Move):
            for _ in range(periods):
                self._commanded.chase(*command)
        elif self._cyclic:
            self._commanded.position, self._commanded.velocity = command.angle_deg, 0.0
        else:
            raise StopError("controller", "The controller gave a Position in profile position mode; give a Move.")
        self.commanded_deg = self._commanded.position
        if self._cyclic:
            turns = self._supervisor.position(self.commanded_deg)
            self.exchange.follow(round(turns * self._counts_per_turn))
            self.cyclic_setpoint = (self._rig.linkage.angle_deg(turns), self._supervisor.velocity_turns_s * 60)
        elif isinstance(command, Move) and command != self._move:
            self._move = command
            demand_turns = self._rig.linkage.turns(self.reading.demand_deg)
            target, *rates = self._supervisor.move(command, demand_turns, self.reading.demand_rpm / 60)
            self.exchange.move(Profile(round(target * self._counts_per_turn), *(60 * rate for rate in rates)))

    def quick_stop(self) -> None:
        self.cyclic_setpoint, self.commanded_deg = None, math.nan
        self.exchange.quick_stop()

    def _seat(self) -> None:
        """Start from where the motor is. An unpowered drive's demand means nothing."""
        self.reading = self.reading._replace(demand_deg=self.reading.motor_deg)
        self._supervisor = Supervisor(self._rig, self._period_s, self._rig.linkage.turns(self.reading.motor_deg))
        self.forget_command()

    def _convert(self, feedback: Feedback) -> Reading:
        rig = self._rig
        measured_deg = motor_deg = motor_angle_deg(rig, feedback.position_counts)
        if encoder := rig.joint_encoder:
            origin_counts, origin_deg = self._joint_origin
            turned_deg = (feedback.joint_counts - origin_counts) * encoder.direction * 360 / encoder.counts
            measured_deg = origin_deg + math.remainder(turned_deg, 360)  # an absolute encoder wraps round
        return Reading(
            measured_deg,
            motor_deg,
            motor_angle_deg(rig, feedback.demand_counts),
            feedback.demand_rpm * rig.motor.direction,
            feedback.current_a * rig.motor.direction,
            feedback.statusword,
        )
