"""The virtual EPOS4 as a CANopen node: NMT, heartbeat, SYNC, EMCY, and the routing of frames.

It has no clock. Its host calls `advance` with the time, `receive` with each frame, and empties `outbox`.
"""

from collections import deque
from collections.abc import Mapping

from devices.virtual import pdo
from devices.virtual.axis import Axis
from devices.virtual.dictionary import Dictionary
from devices.virtual.plant import STEP_S, Plant
from devices.virtual.sdo import SdoServer
from devices.virtual.servo import Servo, Wiring

HEARTBEAT_LOST = 0x8130
SHORT_RPDO = 0x8210
RPDO_TIMEOUT = 0x8250

_BOOT_UP, _STOPPED, _OPERATIONAL, _PRE_OPERATIONAL = 0, 4, 5, 127
_NMT_STATES = {0x01: _OPERATIONAL, 0x02: _STOPPED, 0x80: _PRE_OPERATIONAL}
_RESET_NODE, _RESET_COMMUNICATION = 0x81, 0x82
_CONSUMERS = (0x1016_01, 0x1016_02)
_TICK_NS = round(STEP_S * 1e9)
_MS = 1_000_000


class VirtualEpos4:
    def __init__(
        self,
        node_id: int,
        plant: Plant,
        wiring: Wiring,
        stored: Mapping[int, int],
        rpdo_grace_ms: float = 0.0,
    ) -> None:
        """`rpdo_grace_ms` is how much later than its interpolation period a set-point may come."""
        self.node_id = node_id
        self.plant = plant
        self.outbox: deque[tuple[int, bytes]] = deque()
        self.dictionary = Dictionary(node_id, stored)
        self._values = self.dictionary.values
        self.axis = Axis(self.dictionary, Servo(plant, wiring, self._values), self._announce)
        self._sdo = SdoServer(self.dictionary)
        self._rpdo_grace_ns = round(rpdo_grace_ms * _MS)
        self._now_ns = self._ticked_ns = 0
        self.dictionary.live[0x1001_00] = self._error_register
        self.dictionary.live[0x6041_00] = lambda: self.axis.statusword() | (self._nmt == _OPERATIONAL) << 9
        self.dictionary.guards.append(self._guard)
        self._reset_communication()

    def advance(self, now_ns: int) -> None:
        """Run the position loop and the mechanics up to `now_ns`, counted from power-on."""
        while self._ticked_ns + _TICK_NS <= now_ns:
            self._now_ns = self._ticked_ns = self._ticked_ns + _TICK_NS
            self.axis.tick(self._ticked_ns / 1e9)
            self._watch_the_master()
            if self._values[0x1017_00] and self._now_ns - self._heartbeat_ns >= self._values[0x1017_00] * _MS:
                self._send_heartbeat(self._nmt)
            if self._tpdos_on_change:
                self._send_changes()
        self._now_ns = now_ns

    def receive(self, can_id: int, data: bytes) -> None:
        if can_id == 0:
            if len(data) == 2 and data[1] in (0, self.node_id):
                self._on_nmt(data[0])
        elif 0x700 < can_id < 0x780:
            for consumer in _CONSUMERS:
                watched, timeout_ms = divmod(self._values[consumer] & 0xFFFFFF, 1 << 16)
                if timeout_ms and watched == can_id - 0x700:
                    self._heartbeat_deadlines[consumer] = self._now_ns + timeout_ms * _MS
        elif can_id == 0x600 + self.node_id:
            if self._nmt != _STOPPED and (reply := self._sdo.answer(data)):
                self.outbox.append((0x580 + self.node_id, reply))
                self.axis.obey(self._now_ns / 1e9)
        elif can_id == 0x80:
            self._on_sync()
        elif can_id in self._rpdos:
            self._on_rpdo(self._rpdos[can_id], data)

    def _on_nmt(self, command: int) -> None:
        if command == _RESET_NODE:
            self.dictionary.restore(communication_only=False)
            self.axis.boot()
        if command in (_RESET_NODE, _RESET_COMMUNICATION):
            self._reset_communication()
        elif command in _NMT_STATES:
            self._enter(_NMT_STATES[command])

    def _reset_communication(self) -> None:
        self.dictionary.restore(communication_only=True)
        self.axis.reset_blocked = False
        self._heartbeat_deadlines: dict[int, int] = {}
        self._rpdo_ns = self._now_ns
        self._enter(_PRE_OPERATIONAL)
        self._send_heartbeat(_BOOT_UP)

    def _enter(self, state: int) -> None:
        self._nmt = state
        running = state == _OPERATIONAL
        rpdos = pdo.valid_pdos(self.dictionary, pdo.RECEIVE) if running else []
        tpdos = pdo.valid_pdos(self.dictionary, pdo.TRANSMIT) if running else []
        self._rpdos = {rpdo.can_id: rpdo for rpdo in rpdos}
        self._tpdos_on_sync = [tpdo for tpdo in tpdos if tpdo.transmission == pdo.SYNCHRONOUS]
        self._tpdos_on_change = [tpdo for tpdo in tpdos if tpdo.transmission == pdo.ON_CHANGE]

    def _guard(self, address: int, value: int) -> None:
        pdo.guard_mapping(self.dictionary, self._nmt == _OPERATIONAL, address, value)
        self._heartbeat_deadlines.pop(address, None)  # a rewritten consumer waits for a first heartbeat again

    def _on_rpdo(self, rpdo: pdo.Pdo, data: bytes) -> None:
        if len(data) < rpdo.size:
            self.axis.lose_connection(SHORT_RPDO, self._now_ns / 1e9)
            return
        self._rpdo_ns = self._now_ns
        if rpdo.transmission == pdo.SYNCHRONOUS:
            rpdo.data = data
        else:
            rpdo.unpack(self.dictionary, data)
            self.axis.obey(self._now_ns / 1e9)

    def _on_sync(self) -> None:
        """Inputs are sampled before outputs act, so a command shows in the TPDOs one SYNC later."""
        if self._nmt != _OPERATIONAL:
            return
        for tpdo in self._tpdos_on_sync:
            self.outbox.append((tpdo.can_id, tpdo.pack(self.dictionary)))
        for rpdo in self._rpdos.values():
            if rpdo.data is not None:
                rpdo.unpack(self.dictionary, rpdo.data)
                rpdo.data = None
        self.axis.obey(self._now_ns / 1e9)
        self.axis.follow(self._now_ns / 1e9)

    def _send_changes(self) -> None:
        for tpdo in self._tpdos_on_change:
            if self._now_ns - tpdo.sent_ns >= tpdo.inhibit_ns and (data := tpdo.pack(self.dictionary)) != tpdo.data:
                tpdo.data, tpdo.sent_ns = data, self._now_ns
                self.outbox.append((tpdo.can_id, data))

    def _watch_the_master(self) -> None:
        period_ns = self._values[0x60C2_01] * _MS
        late_ns = self._now_ns - self._rpdo_ns - period_ns
        if period_ns and late_ns > self._rpdo_grace_ns and self.axis.follows_cyclically:
            self.axis.lose_connection(RPDO_TIMEOUT, self._now_ns / 1e9)
        if self._heartbeat_deadlines and self._now_ns > min(self._heartbeat_deadlines.values()):
            self._heartbeat_deadlines.clear()
            self.axis.lose_connection(HEARTBEAT_LOST, self._now_ns / 1e9)
            self.axis.reset_blocked = True
            self._enter(_PRE_OPERATIONAL)

    def _send_heartbeat(self, state: int) -> None:
        self._heartbeat_ns = self._now_ns
        self.outbox.append((0x700 + self.node_id, bytes([state])))

    def _error_register(self) -> int:
        if not self.axis.error_code:
            return 0
        return 0x10 if self.axis.error_code >> 8 in (0x81, 0x82) else 0x80

    def _announce(self, code: int) -> None:
        if self._nmt != _STOPPED:
            emergency = code.to_bytes(2, "little") + bytes([self._error_register()]) + bytes(5)
            self.outbox.append((0x80 + self.node_id, emergency))
