"""Which objects travel in which PDO, and writing that layout to the drive."""

import struct
from dataclasses import dataclass
from functools import cached_property

from devices.epos4 import objects as od
from devices.epos4.link import Link
from devices.epos4.objects import Object, PdoObjects

_ON_SYNC, _AT_ONCE = 1, 255
_INVALID, _NO_RTR = 1 << 31, 1 << 30


@dataclass(frozen=True)
class Pdo:
    base_id: int
    transmission: int
    objects: tuple[Object, ...]

    @cached_property
    def layout(self) -> struct.Struct:
        return struct.Struct("<" + "".join(entry.code for entry in self.objects))


# The target goes before the controlword, so that it is in place whichever way the drive unpacks the frame.
COMMAND = Pdo(0x200, _ON_SYNC, (od.TARGET_POSITION, od.CONTROLWORD))
# A profile takes effect on arrival, and so before the SYNC that starts its move.
PROFILE_START = Pdo(0x300, _AT_ONCE, (od.PROFILE_VELOCITY, od.PROFILE_ACCELERATION))
PROFILE_END = Pdo(0x400, _AT_ONCE, (od.PROFILE_DECELERATION,))
RPDOS = (COMMAND, PROFILE_START, PROFILE_END)

STATUS = Pdo(0x180, _ON_SYNC, (od.STATUSWORD, od.POSITION, od.ERROR_CODE))
LOAD = Pdo(0x280, _ON_SYNC, (od.CURRENT, od.JOINT_POSITION))
DEMAND = Pdo(0x380, _ON_SYNC, (od.POSITION_DEMAND, od.VELOCITY_DEMAND))
TPDOS = (STATUS, LOAD, DEMAND)


def bits_a_cycle() -> int:
    """On the wire, with the most stuff bits possible: SYNC, the command and the answers."""
    sizes = (0, *(pdo.layout.size for pdo in (COMMAND, *TPDOS)))
    return sum(47 + 8 * size + (33 + 8 * size) // 4 for size in sizes)


def map_pdos(link: Link) -> None:
    """Write and read back our layout, and turn the other PDOs off. The node must be pre-operational."""
    slots = [*od.RPDO_OBJECTS, *od.TPDO_OBJECTS]
    # The id of a valid PDO cannot change, and a stored one may belong to another node or another PDO.
    for slot in slots:
        link.write_checked(slot.cob_id, link.read(slot.cob_id) | _INVALID)
    for slot, pdo in zip(od.RPDO_OBJECTS, RPDOS, strict=False):
        _map(link, slot, pdo, pdo.base_id + link.node_id)
    for slot, pdo in zip(od.TPDO_OBJECTS, TPDOS, strict=False):
        _map(link, slot, pdo, pdo.base_id + link.node_id | _NO_RTR)


def _map(link: Link, slot: PdoObjects, pdo: Pdo, cob_id: int) -> None:
    link.write(slot.cob_id, cob_id | _INVALID)
    link.write_checked(slot.transmission, pdo.transmission)
    link.write(slot.count, 0)
    for place, entry in zip(slot.entries, pdo.objects, strict=False):
        link.write_checked(place, entry.index << 16 | entry.sub << 8 | 8 * struct.calcsize("<" + entry.code))
    link.write_checked(slot.count, len(pdo.objects))
    link.write_checked(slot.cob_id, cob_id)
