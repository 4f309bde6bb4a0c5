"""The virtual drive's CiA 402 side: the state machine, the modes, and the faults that they raise."""

from collections.abc import Callable
from enum import IntEnum

from devices.virtual.dictionary import WRONG_STATE, AbortError, Dictionary
from devices.virtual.servo import Servo
from devices.virtual.trajectory import Trajectory, interpolation, stop_ramp, trapezoid

FOLLOWING_ERROR = 0x8611
SOFTWARE_LIMIT = 0x8A82

_PROFILE, _HOMING, _CYCLIC = 1, 6, 8
_NORMAL_RAMP, _QUICK_RAMP = 0x6084_00, 0x6085_00
_ONLY_WITH_POWER_OFF = (0x3000_01, 0x3010_01, 0x3020_01, 0x60A9_00)


class Power(IntEnum):
    """The states, by their statusword patterns."""

    SWITCH_ON_DISABLED = 0x40
    READY_TO_SWITCH_ON = 0x21
    SWITCHED_ON = 0x23
    OPERATION_ENABLED = 0x27
    QUICK_STOP_ACTIVE = 0x07
    FAULT_REACTION = 0x0F
    FAULT = 0x08


class Axis:
    def __init__(self, dictionary: Dictionary, servo: Servo, announce: Callable[[int], None]) -> None:
        """`announce` is told each new error code, and 0 when the fault is reset."""
        self.reset_blocked = False
        """Set while a fault must not be reset."""
        self._values = dictionary.values
        self._servo = servo
        self._announce = announce
        self.boot()
        dictionary.guards.append(self._guard)
        dictionary.live |= {
            0x3000_05: lambda: self._counts_a_turn,
            0x30D1_02: lambda: round(servo.current_a * 1000),
            0x603F_00: lambda: self.error_code,
            0x6061_00: lambda: self._mode,
            0x6062_00: lambda: round(self._demand),
            0x6064_00: lambda: servo.position,
            0x606B_00: lambda: round(self._demand_velocity / self._velocity_unit),
            0x606C_00: lambda: round(servo.velocity / self._velocity_unit),
            0x60E4_01: lambda: servo.position,
            0x60E4_02: lambda: servo.joint_position if self._values[0x3000_01] & 0xFF00 else 0,
        }

    def boot(self) -> None:
        self._servo.set_position(0)
        self.state = Power.SWITCH_ON_DISABLED
        self.powered = False
        self.error_code = 0
        self._mode = self._values[0x6060_00]
        self._controlword = 0
        self._now_s = 0.0
        self._homed = self._acknowledged = False
        self._demand = self._demand_velocity = 0.0
        self._trajectory = Trajectory(0.0, 0.0)
        self._queued_target: int | None = None
        self._after_stop: Power | None = None

    @property
    def follows_cyclically(self) -> bool:
        return self._takes_commands and self._mode == _CYCLIC

    def statusword(self) -> int:
        word = self.state | self._homed << 15 | self._servo.limited << 11
        arrived = self._now_s >= self._trajectory.end_s and self._queued_target is None
        if self._mode == _PROFILE:
            word |= (self.powered and arrived) << 10 | self._acknowledged << 12
        elif self._mode == _HOMING:
            word |= 1 << 10 | self._homed << 12
        else:
            word |= self.follows_cyclically << 12
        return word | (self.error_code == FOLLOWING_ERROR and self._mode != _HOMING) << 13

    def tick(self, now_s: float) -> None:
        """One pass of the position loop."""
        self._now_s = now_s
        servo = self._servo
        if not self.powered:
            servo.coast()
            self._demand, self._demand_velocity = servo.position, 0.0
            return
        self._demand, self._demand_velocity, acceleration = self._trajectory.at(now_s)
        servo.regulate(self._demand, self._demand_velocity, acceleration)
        if abs(self._demand - servo.position) > self._values[0x6065_00]:
            self._own_fault(FOLLOWING_ERROR, now_s)
        elif self._outside_limits(servo.position):
            self._own_fault(SOFTWARE_LIMIT, now_s)
        if now_s >= self._trajectory.end_s:
            self._at_end_of_trajectory(now_s)

    def obey(self, now_s: float) -> None:
        """Act on the mode and the controlword, as last written."""
        word = self._values[0x6040_00]
        rising, self._controlword = word & ~self._controlword, word
        if self._mode != self._values[0x6060_00]:
            self._mode, self._acknowledged, self._queued_target = self._values[0x6060_00], False, None
        self._change_state(word, rising, now_s)
        if not word & 0x10:
            self._acknowledged = False
        elif rising & 0x10 and self._mode == _PROFILE and self._takes_commands:
            self._take_set_point(word, now_s)
        elif rising & 0x10 and self._mode == _HOMING and self._values[0x6098_00] == 37 and not self.error_code:
            self._servo.set_position(self._values[0x30B0_00])
            self._hold(now_s)
            self._homed = True

    def follow(self, now_s: float) -> None:
        """In cyclic position mode: head for the stored target, however old it is."""
        target = self._values[0x607A_00] + self._values[0x60B0_00]
        if self.follows_cyclically and self._accepts(target, now_s):
            position = self._trajectory.at(now_s)[0]
            self._trajectory = interpolation(now_s, position, target, self._values[0x60C2_01] / 1000)

    def lose_connection(self, code: int, now_s: float) -> None:
        self._fault(code, _QUICK_RAMP if self._values[0x6007_00] == 3 else None, now_s)

    @property
    def _takes_commands(self) -> bool:
        return self.state is Power.OPERATION_ENABLED and self._after_stop is None

    @property
    def _counts_a_turn(self) -> int:
        return 4 * self._values[0x3010_01]

    @property
    def _velocity_unit(self) -> float:
        """Counts a second, for a velocity of 1."""
        decades = -(self._values[0x60A9_00] >> 24) % 256
        return self._counts_a_turn / 60 / 10.0**decades

    def _ramp(self, address: int) -> float:
        return min(self._values[address], self._values[0x60C5_00]) * self._counts_a_turn / 60

    def _guard(self, address: int, _value: int) -> None:
        if self.powered and address in _ONLY_WITH_POWER_OFF:
            raise AbortError(WRONG_STATE)

    def _change_state(self, word: int, rising: int, now_s: float) -> None:
        state = self.state
        if self.error_code:
            if state is Power.FAULT and rising & 0x80 and not self.reset_blocked:
                self.state, self.error_code = Power.SWITCH_ON_DISABLED, 0
                self._announce(0)
        elif not word & 0b0010:
            self._switch_off(Power.SWITCH_ON_DISABLED)
        elif not word & 0b0100:
            if state is Power.OPERATION_ENABLED:
                self._brake(_QUICK_RAMP, None, now_s)
                self.state = Power.QUICK_STOP_ACTIVE
            elif not self.powered:
                self.state = Power.SWITCH_ON_DISABLED
        elif word & 0b1001 == 0b1001:
            if state not in (Power.SWITCH_ON_DISABLED, Power.OPERATION_ENABLED):
                self.state, self.powered = Power.OPERATION_ENABLED, True
                self._hold(now_s)
        elif state is not Power.QUICK_STOP_ACTIVE and not (word & 1 and state is Power.SWITCH_ON_DISABLED):
            wanted, option = (Power.SWITCHED_ON, 0x605C_00) if word & 1 else (Power.READY_TO_SWITCH_ON, 0x605B_00)
            if not (self.powered and self._values[option]):
                self._switch_off(wanted)
            elif self._after_stop is None:
                self._brake(_NORMAL_RAMP, wanted, now_s)

    def _take_set_point(self, word: int, now_s: float) -> None:
        target = self._values[0x607A_00] + (round(self._demand) if word & 0x40 else 0)
        if self._accepts(target, now_s):
            self._acknowledged = True
            if word & 0x20 or now_s >= self._trajectory.end_s:
                self._start_move(target, now_s)
            else:
                self._queued_target = target

    def _start_move(self, target: int, now_s: float) -> None:
        values = self._values
        speed = min(values[0x6081_00], values[0x607F_00]) * self._velocity_unit
        position, velocity, _ = self._trajectory.at(now_s)
        self._queued_target = None
        self._trajectory = trapezoid(
            now_s,
            position,
            velocity,
            target,
            speed=min(speed, values[0x6080_00] * self._counts_a_turn / 60),
            acceleration=self._ramp(0x6083_00),
            deceleration=self._ramp(_NORMAL_RAMP),
        )

    def _at_end_of_trajectory(self, now_s: float) -> None:
        if self._queued_target is not None:
            self._start_move(self._queued_target, now_s)
        elif self._after_stop is not None:
            still = abs(self._servo.velocity) <= self._values[0x30E0_01] * self._velocity_unit
            if still or now_s > self._trajectory.end_s + self._values[0x30E0_03] / 1000:
                self._switch_off(self._after_stop)

    def _outside_limits(self, position: int) -> bool:
        lowest, highest = self._values[0x607D_01], self._values[0x607D_02]
        return (lowest != 0 or highest != 0) and not lowest <= position <= highest

    def _accepts(self, target: int, now_s: float) -> bool:
        if self._outside_limits(target):
            self._own_fault(SOFTWARE_LIMIT, now_s)
        return not self.error_code

    def _own_fault(self, code: int, now_s: float) -> None:
        self._fault(code, (None, _NORMAL_RAMP, _QUICK_RAMP)[self._values[0x605E_00]], now_s)

    def _fault(self, code: int, ramp: int | None, now_s: float) -> None:
        if self.error_code:
            return
        self.error_code = code
        if self.powered and ramp is not None:
            self._brake(ramp, Power.FAULT, now_s)
            self.state = Power.FAULT_REACTION
        else:
            self._switch_off(Power.FAULT)
        self._announce(code)

    def _hold(self, now_s: float) -> None:
        self._demand, self._after_stop = self._servo.position, None
        self._trajectory = Trajectory(now_s, self._demand)

    def _brake(self, ramp: int, then: Power | None, now_s: float) -> None:
        position, velocity, _ = self._trajectory.at(now_s)
        if self._mode == _CYCLIC:  # the demand stands still between a late target and the next; the motor does not
            position, velocity = self._servo.position, self._servo.velocity
        self._trajectory = stop_ramp(now_s, position, velocity, self._ramp(ramp))
        self._queued_target, self._after_stop = None, then

    def _switch_off(self, state: Power) -> None:
        self.state, self.powered = state, False
        self._queued_target = self._after_stop = None
