"""Everything done by SDO, before and after the cycle: identify, check, zero, protect."""

from dataclasses import dataclass

from devices.epos4 import cia402
from devices.epos4 import objects as od
from devices.epos4.cia402 import Mode, State, state_of
from devices.epos4.exchange import MASTER_NODE_ID, Exchange
from devices.epos4.link import Link, NoAnswerError
from devices.epos4.pdo import map_pdos
from devices.errors import DeviceError

_MAXON = 0xFB
_DEVICE_TYPE = 0x00020192
_HARDWARE = {0x6050: " 24/1.5", 0x6150: " 50/5", 0x6551: " 50/8", 0x6552: " 50/15"}
_NMT_START, _NMT_PRE_OPERATIONAL, _NMT_RESET_COMMUNICATION = 0x01, 0x80, 0x82
_HOME_ON_PRESENT_POSITION = 37
_QUICK_STOP_THEN_DISABLE = 3
_QUICK_STOP_RAMP = 2
_INCREMENTAL_ENCODER = 1
_CONTACT_ATTEMPTS = 3  # a drive that is detecting the bit rate misses the first frames
_STATE_TIMEOUT_S = 2.0


@dataclass(frozen=True)
class Identity:
    node_id: int
    product: int
    revision: int
    serial: int
    supported_modes: int

    @property
    def firmware(self) -> int:
        return self.revision >> 16

    def __str__(self) -> str:
        model = _HARDWARE.get(self.product >> 16, "")
        return f"EPOS4{model}, node {self.node_id}, firmware 0x{self.firmware:04X}, serial {self.serial:08X}"


@dataclass(frozen=True)
class Snapshot:
    state: State
    homed: bool
    error_code: int
    position_counts: int
    joint_counts: int


@dataclass(frozen=True)
class Setup:
    """What a run needs of the drive, in the motor's units."""

    mode: Mode
    encoder_counts: int
    joint_encoder_counts: int | None
    top_speed_rpm: float
    acceleration_rpm_s: float
    quick_stop_rpm_s: float
    current_limit_a: float
    limits_counts: tuple[int, int]
    following_error_counts: int
    interpolation_ms: int
    """0 outside cyclic mode, and with interpolation off."""
    watchdog_ms: int


class Epos4:
    """Connecting only reads. Nothing in this class powers the motor."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity = self._identify()
        exponent = int.from_bytes(link.read(od.VELOCITY_UNIT).to_bytes(4)[:1], signed=True)
        self._rpm_per_unit = 10.0**exponent

    def snapshot(self) -> Snapshot:
        read = self._link.read
        status = read(od.STATUSWORD)
        homed = bool(status & cia402.HOMED)
        return Snapshot(state_of(status), homed, read(od.ERROR_CODE), read(od.POSITION), read(od.JOINT_POSITION))

    def check(self, setup: Setup) -> tuple[str, ...]:
        """Refuse a drive that lacks the mode, or whose own settings contradict the rig. Returns warnings."""
        read = self._link.read
        warnings: tuple[str, ...] = ()
        if not setup.mode.is_in(self.identity.supported_modes):
            raise DeviceError(
                f"This drive's firmware (0x{self.identity.firmware:04X}) has no "
                f"{setup.mode.label} mode; update it with EPOS Studio, or choose a "
                "controller that uses profile position mode."
            )
        _require_resolution("motor", read(od.MAIN_RESOLUTION), setup.encoder_counts)
        if setup.joint_encoder_counts is not None:
            sensor = read(od.SENSORS) >> 8 & 0xFF
            if sensor == 0:
                raise DeviceError(
                    "The rig has a joint encoder but the drive has no sensor 2; set it up in EPOS Studio, "
                    "or take joint_encoder out of the rig file."
                )
            if sensor == _INCREMENTAL_ENCODER:
                _require_resolution("joint", 4 * read(od.JOINT_ENCODER_LINES), setup.joint_encoder_counts)
            else:
                warnings = (
                    "The drive's sensor 2 is not an incremental encoder, so its resolution was not checked; "
                    f"make sure that it gives the rig's {setup.joint_encoder_counts} counts a turn.",
                )
        for entry, scale, needed, unit in (
            (od.MAX_MOTOR_SPEED, 1.0, setup.top_speed_rpm, "rpm"),
            (od.MAX_PROFILE_VELOCITY, self._rpm_per_unit, setup.top_speed_rpm, "rpm"),
            (od.MAX_ACCELERATION, 1.0, max(setup.quick_stop_rpm_s, setup.acceleration_rpm_s), "rpm/s"),
        ):
            if (allowed := read(entry) * scale) < needed - 0.5:
                raise DeviceError(
                    f"The drive's {entry} is {allowed:.0f} {unit} but the rig needs {needed:.0f}; "
                    "raise it in EPOS Studio, or lower the figure in the rig file."
                )
        return warnings

    def current_limit_a(self, setup: Setup) -> float:
        """The rig's limit, or the drive's own where that is lower."""
        return min(setup.current_limit_a, self._link.read(od.CURRENT_LIMIT) / 1000)

    def clear_fault(self) -> None:
        """Try to reset a fault. The drive stays disabled."""
        link = self._link
        booted: list[bool] = []
        link.subscribe(0x700 + link.node_id, lambda _id, data, _time: booted.append(data == b"\0"))
        link.command_nmt(_NMT_RESET_COMMUNICATION)  # 0x8120 and 0x8130 do not clear without it
        link.wait_for(lambda: any(booted), _STATE_TIMEOUT_S)
        link.unsubscribe(0x700 + link.node_id)
        link.write(od.CONTROLWORD, cia402.DISABLE_VOLTAGE)
        link.write(od.CONTROLWORD, cia402.FAULT_RESET)
        link.wait_for(lambda: state_of(link.read(od.STATUSWORD)) is State.DISABLED, _STATE_TIMEOUT_S)
        link.write(od.CONTROLWORD, cia402.DISABLE_VOLTAGE)

    def zero_here(self) -> None:
        """Make the present position 0, unpowered. The drive remembers it until it loses power."""
        link = self._link
        link.command_nmt(_NMT_PRE_OPERATIONAL)
        link.write(od.CONTROLWORD, cia402.DISABLE_VOLTAGE)
        self._select(Mode.HOMING)
        link.write_checked(od.HOMING_METHOD, _HOME_ON_PRESENT_POSITION)
        link.write_checked(od.HOME_POSITION, 0)
        link.write(od.CONTROLWORD, cia402.START_HOMING)
        done = cia402.TARGET_REACHED | cia402.HOMING_ATTAINED | cia402.HOMED
        # The bits may be left from an earlier homing, so the position must agree too.
        homed = link.wait_for(
            lambda: link.read(od.STATUSWORD) & done == done and abs(link.read(od.POSITION)) <= 2,
            _STATE_TIMEOUT_S,
        )
        link.write(od.CONTROLWORD, cia402.DISABLE_VOLTAGE)
        if not homed:
            raise DeviceError("The drive did not take the present position as zero; home it in EPOS Studio.")

    def prepare(self, setup: Setup) -> Exchange:
        """Set and read back the drive's own protection, map the PDOs and start the node, still disabled."""
        link = self._link
        link.command_nmt(_NMT_PRE_OPERATIONAL)
        link.write(od.CONTROLWORD, cia402.DISABLE_VOLTAGE)
        position_counts = link.read(od.POSITION)
        values = {
            od.TARGET_POSITION: position_counts,
            od.TARGET_TORQUE: 0,
            od.TORQUE_OFFSET: 0,
            od.CURRENT_LIMIT: round(self.current_limit_a(setup) * 1000),
            od.LOWER_LIMIT: setup.limits_counts[0],
            od.UPPER_LIMIT: setup.limits_counts[1],
            od.FOLLOWING_ERROR_WINDOW: setup.following_error_counts,
            od.QUICK_STOP_DECELERATION: round(setup.quick_stop_rpm_s),
            od.LOST_CONNECTION_OPTION: _QUICK_STOP_THEN_DISABLE,
            od.FAULT_OPTION: _QUICK_STOP_RAMP,
        }
        if Mode.CYCLIC_POSITION.is_in(self.identity.supported_modes):  # older firmware has none of these
            values[od.POSITION_OFFSET] = values[od.VELOCITY_OFFSET] = 0
            values[od.INTERPOLATION_PERIOD] = setup.interpolation_ms
        for entry, value in values.items():
            link.write_checked(entry, value)
        map_pdos(link)
        self._select(setup.mode)
        link.write_checked(od.HEARTBEAT_CONSUMER, MASTER_NODE_ID << 16 | setup.watchdog_ms)
        link.command_nmt(_NMT_START)
        return Exchange(link, setup.mode, position_counts, self._rpm_per_unit, setup.watchdog_ms)

    def release(self) -> None:
        """Stop the drive from faulting at the silence that follows, unless it may still need its watchdog."""
        if state_of(self._link.read(od.STATUSWORD)) not in cia402.POWERED:
            self._link.write(od.HEARTBEAT_CONSUMER, 0)
            self._link.command_nmt(_NMT_PRE_OPERATIONAL)

    def _identify(self) -> Identity:
        read = self._link.read
        for attempts_left in reversed(range(_CONTACT_ATTEMPTS)):
            try:
                device_type = read(od.DEVICE_TYPE)
                break
            except NoAnswerError:
                if not attempts_left:
                    raise
        vendor = read(od.VENDOR)
        if (vendor, device_type) != (_MAXON, _DEVICE_TYPE):
            raise DeviceError(
                f"Node {self._link.node_id} is not a maxon EPOS4 (vendor 0x{vendor:08X}, device type "
                f"0x{device_type:08X}); check drive.node_id."
            )
        return Identity(
            self._link.node_id, read(od.PRODUCT), read(od.REVISION), read(od.SERIAL), read(od.SUPPORTED_MODES)
        )

    def _select(self, mode: Mode) -> None:
        self._link.write(od.MODE, mode)
        if not self._link.wait_for(lambda: self._link.read(od.MODE_SHOWN) == mode, _STATE_TIMEOUT_S):
            raise DeviceError(f"The drive did not change to mode {mode.value}; power-cycle it and try again.")


def _require_resolution(which: str, in_drive: int, in_rig: int) -> None:
    if in_drive != in_rig:
        raise DeviceError(
            f"The drive's {which} encoder has {in_drive} counts a turn but the rig says {in_rig}; "
            "correct the rig file, or the drive's set-up in EPOS Studio."
        )
