"""The cyclic traffic: set-points, SYNC and heartbeat out; feedback in. Nothing here waits."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from devices.epos4 import cia402, objects, pdo
from devices.epos4.cia402 import Mode, State, state_of
from devices.epos4.codes import explain_error
from devices.epos4.link import Link
from devices.errors import DeviceError

MASTER_NODE_ID = 127

_SYNC_ID = 0x80
_OPERATIONAL = b"\x05"
_HEARTBEATS_A_WATCHDOG = 5
_NO_FAULT = (0, 0xFF01)  # the second only warns of a busy processor


class Feedback(NamedTuple):
    """The drive's answer to one SYNC."""

    state: State
    statusword: int
    position_counts: int
    joint_counts: int
    demand_counts: int
    demand_rpm: float
    current_a: float


@dataclass(frozen=True)
class Profile:
    """One move in profile position mode."""

    target_counts: int
    speed_rpm: float
    acceleration_rpm_s: float
    deceleration_rpm_s: float


class Exchange:
    """Each cycle: `receive`, say what the drive should do, `send`. A stop is final."""

    def __init__(self, link: Link, mode: Mode, position_counts: int, rpm_per_unit: float, watchdog_ms: int) -> None:
        self.feedback: Feedback | None = None
        self._link = link
        self._mode = mode
        self._rpm_per_unit = rpm_per_unit
        self._watchdog_ns = watchdog_ms * 1_000_000
        self._target_counts = position_counts
        self._controlword = cia402.DISABLE_VOLTAGE
        self._enabled = self._stopped = False
        self._error_code = 0
        self._frames: dict[int, tuple[int, ...]] = {}
        self._unanswered_ns: deque[int] = deque()  # when each SYNC that still awaits its answer was sent
        self._answers: list[Feedback | None] = []
        self._marker_ns: int | None = None
        self._heartbeat_due_ns = 0
        self._waiting_profile: Profile | None = None
        self._handshake_since_ns: int | None = None
        self._tpdos = {tpdo.base_id + link.node_id: tpdo for tpdo in pdo.TPDOS}
        for can_id in self._tpdos:
            link.subscribe(can_id, self._on_tpdo)
        link.subscribe(0x80 + link.node_id, self._on_emergency)
        link.subscribe(0x580 + link.node_id, self._on_marker)

    def receive(self) -> list[Feedback | None]:
        """The answers that have come, one for each `send` and in that order. None stands for a lost one."""
        self._link.pump()
        answers, self._answers = self._answers, []
        return answers

    def check_fault(self) -> None:
        if (self.feedback and self.feedback.state in cia402.FAULTED) or self._error_code not in _NO_FAULT:
            raise DeviceError(explain_error(self._error_code), f"0x{self._error_code:04X}")

    def check(self) -> None:
        """Raise if the drive has faulted, fallen silent or behind, or dropped out of operation."""
        self.check_fault()
        state = self.feedback.state if self.feedback else None
        if self._unanswered_ns and self._overdue(self._unanswered_ns[0]):
            raise DeviceError(
                f"The drive has not answered within {self._watchdog_ns // 1_000_000} ms; "
                "check its power, the CAN cable and the adapter.",
                "stale_feedback",
            )
        if self._enabled and state is not State.ENABLED:
            raise DeviceError(
                f'The drive left operation for "{state and state.value}" unasked; check its enable and '
                "quick-stop inputs, and that no other program is talking to it."
            )
        if self._overdue(self._handshake_since_ns):
            raise DeviceError("The drive did not complete a set-point handshake; power-cycle it.")

    def enable(self) -> bool:
        """Take one step towards Operation enabled, holding the present position; True once there."""
        if self._stopped or self.feedback is None:
            return False
        self._target_counts = self.feedback.position_counts
        self._controlword = cia402.TOWARDS_ENABLED.get(self.feedback.state, cia402.DISABLE_VOLTAGE)
        self._enabled = self.feedback.state is State.ENABLED
        return self._enabled

    def follow(self, target_counts: int) -> None:
        """This cycle's target, in cyclic position mode."""
        if self._enabled:
            self._target_counts = target_counts

    def move(self, profile: Profile) -> None:
        """Abandon the running move for this one, as soon as the handshake allows."""
        if self._enabled:
            self._waiting_profile = profile

    def quick_stop(self) -> None:
        self._stop(cia402.QUICK_STOP)

    def disable(self) -> None:
        self._stop(cia402.DISABLE_VOLTAGE)

    def send(self) -> None:
        """The heartbeat leaves from here too, so that a hung loop silences everything at once."""
        now_ns = self._link.clock.now_ns()
        behind = bool(self._unanswered_ns)
        self._unanswered_ns.append(now_ns)
        heartbeat_due = now_ns >= self._heartbeat_due_ns
        if behind and heartbeat_due and not self._stopped:
            self._send_marker(now_ns)
        if self._enabled and self._mode is Mode.PROFILE_POSITION:
            self._handshake(now_ns)
        self._send(pdo.COMMAND, self._target_counts, self._controlword)
        self._link.send_message(_SYNC_ID, b"")
        if heartbeat_due:
            self._link.send_message(0x700 + MASTER_NODE_ID, _OPERATIONAL)
            self._heartbeat_due_ns = now_ns + self._watchdog_ns // _HEARTBEATS_A_WATCHDOG

    def _send_marker(self, now_ns: int) -> None:
        """TPDOs bear no number, so a late answer and a lost one look alike. An SDO read tells them apart:
        its reply queues behind the answers to all earlier SYNCs, and whatever is missing by then was lost."""
        if self._marker_ns is None or self._overdue(self._marker_ns):
            self._marker_ns = now_ns
            self._link.request(objects.STATUSWORD)

    def _on_marker(self, _can_id: int, _data: bytearray, _timestamp: float) -> None:
        while self._marker_ns is not None and self._unanswered_ns and self._unanswered_ns[0] < self._marker_ns:
            self._settle(None)
        self._marker_ns = None

    def _settle(self, answer: Feedback | None) -> None:
        if self._unanswered_ns:
            self._unanswered_ns.popleft()
            self._answers.append(answer)

    def _stop(self, controlword: int) -> None:
        self._stopped, self._enabled = True, False
        self._waiting_profile = self._handshake_since_ns = None
        self._controlword = controlword

    def _handshake(self, now_ns: int) -> None:
        """Raise bit 4, see bit 12 rise, drop bit 4, see bit 12 fall. Only then is the drive free."""
        assert self.feedback is not None
        acknowledged = self.feedback.statusword & cia402.SET_POINT_ACKNOWLEDGED
        if self._controlword & cia402.NEW_SET_POINT:
            if acknowledged:
                self._controlword = cia402.ENABLE_OPERATION
        elif not acknowledged:
            self._handshake_since_ns = None
            if profile := self._waiting_profile:
                speed = max(int(profile.speed_rpm / self._rpm_per_unit + 1e-6), 1)
                self._send(pdo.PROFILE_START, speed, max(round(profile.acceleration_rpm_s), 1))
                self._send(pdo.PROFILE_END, max(round(profile.deceleration_rpm_s), 1))
                self._target_counts = profile.target_counts
                self._controlword = cia402.ENABLE_OPERATION | cia402.NEW_SET_POINT | cia402.CHANGE_NOW
                self._waiting_profile, self._handshake_since_ns = None, now_ns
        elif self._handshake_since_ns is None:
            self._handshake_since_ns = now_ns

    def _overdue(self, since_ns: int | None) -> bool:
        return since_ns is not None and self._link.clock.now_ns() - since_ns > self._watchdog_ns

    def _send(self, rpdo: pdo.Pdo, *values: int) -> None:
        self._link.send_message(rpdo.base_id + self._link.node_id, rpdo.layout.pack(*values))

    def _on_tpdo(self, can_id: int, data: bytearray, _timestamp: float) -> None:
        tpdo = self._tpdos[can_id]
        if len(data) != tpdo.layout.size:
            return
        if tpdo is pdo.STATUS:
            self._frames.clear()  # it has the lowest id, so it leads each answer; never mix two answers
        self._frames[tpdo.base_id] = tpdo.layout.unpack(data)
        if len(self._frames) == len(self._tpdos):
            statusword, position, error_code = self._frames[pdo.STATUS.base_id]
            current_ma, joint = self._frames[pdo.LOAD.base_id]
            demand, velocity = self._frames[pdo.DEMAND.base_id]
            rpm = velocity * self._rpm_per_unit
            self.feedback = Feedback(state_of(statusword), statusword, position, joint, demand, rpm, current_ma / 1000)
            self._error_code = error_code or self._error_code
            self._settle(self.feedback)
            self._frames.clear()

    def _on_emergency(self, _can_id: int, data: bytearray, _timestamp: float) -> None:
        self._error_code = int.from_bytes(data[:2], "little")
