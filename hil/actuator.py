"""The rig's joint on its drive, in degrees. The only way to the drive's targets leads through the supervisor."""

import math

from devices.epos4.cia402 import Mode
from devices.epos4.drive import Setup, Snapshot
from devices.epos4.exchange import Exchange, Profile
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


class Actuator:
    def __init__(self, rig: Rig, exchange: Exchange, mode: Mode, period_s: float, start: Snapshot) -> None:
        self.exchange = exchange
        self.measured_deg = self.motor_deg = motor_angle_deg(rig, start.position_counts)
        self.commanded_deg = math.nan
        self.setpoint_deg = self.motor_deg
        self.setpoint_rpm = self.current_a = 0.0
        self._rig = rig
        self._cyclic = mode is Mode.CYCLIC_POSITION
        self._period_s = period_s
        self._counts_per_turn = counts_per_turn(rig)
        # The joint encoder is incremental, so it takes its zero from the motor's.
        self._joint_origin = (start.joint_counts, self.motor_deg)
        self._engaged = False
        self._move: Move | None = None
        self._seat()

    @property
    def clipped(self) -> int:
        return self._supervisor.clipped if self._engaged else 0

    def receive(self) -> bool:
        """Take in the drive's answer to the last SYNC; False if none has come."""
        if not self.exchange.receive():
            return False
        feedback = self.exchange.feedback
        assert feedback is not None
        self.measured_deg = self.motor_deg = motor_angle_deg(self._rig, feedback.position_counts)
        self.current_a = feedback.current_a * self._rig.motor.direction
        if encoder := self._rig.joint_encoder:
            counts, angle_deg = self._joint_origin
            self.measured_deg = angle_deg + (feedback.joint_counts - counts) * encoder.direction * 360 / encoder.counts
        if not (self._cyclic and self._engaged):
            self.setpoint_deg = motor_angle_deg(self._rig, feedback.demand_counts)
            self.setpoint_rpm = feedback.demand_rpm * self._rig.motor.direction
        return True

    def check(self) -> None:
        self.exchange.check()
        if abs(self.measured_deg - self.motor_deg) > self._rig.angles.encoder_mismatch_deg:
            raise StopError(
                "encoders",
                f"The joint encoder reads {self.measured_deg:.1f} deg where the motor gives {self.motor_deg:.1f}; "
                "check that the joint is free, and the rig's directions and linkage.",
            )

    def enable(self) -> bool:
        """One step towards holding the present position under power; True once there."""
        self._engaged = self.exchange.enable()
        self._seat()
        return self._engaged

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
            self.setpoint_deg = self._rig.linkage.angle_deg(turns)
            self.setpoint_rpm = self._supervisor.velocity_turns_s * 60
        elif isinstance(command, Move) and command != self._move:
            self._move = command
            safe = self._supervisor.move(command, self._rig.linkage.turns(self.setpoint_deg), self.setpoint_rpm / 60)
            target, *rates = safe
            self.exchange.move(Profile(round(target * self._counts_per_turn), *(60 * rate for rate in rates)))

    def quick_stop(self) -> None:
        self._engaged, self.commanded_deg = False, math.nan
        self.exchange.quick_stop()

    def _seat(self) -> None:
        self._supervisor = Supervisor(self._rig, self._period_s, self._rig.linkage.turns(self.motor_deg))
        self.setpoint_deg = self.motor_deg  # an unpowered drive's demand means nothing
        self.forget_command()
