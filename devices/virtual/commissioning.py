"""A virtual drive set up for its motor, as an engineer leaves a real one after EPOS Studio's wizards.

Only the sensors and the tuning are stored. Limits, watchdogs and PDOs stay as they left the factory.
"""

import math
from dataclasses import dataclass

from devices.virtual.node import VirtualEpos4
from devices.virtual.plant import Plant, PlantParameters
from devices.virtual.servo import Wiring

SERIAL_NUMBER = int.from_bytes(b"VIRT")
"""Lets a report say "simulated" however the drive was reached."""

_BANDWIDTH_RAD_S = math.tau * 30
_DAMPING = 0.8
_INTEGRAL_RAD_S = _BANDWIDTH_RAD_S / 8


@dataclass(frozen=True)
class VirtualRig:
    node_id: int
    plant: PlantParameters
    wiring: Wiring
    rpdo_grace_ms: float = 0.0

    def power_on(self) -> VirtualEpos4:
        plant = self.plant
        inertia_ua = 1e6 * plant.motor_inertia_kg_m2 / plant.torque_constant_nm_a
        stored = {
            0x1018_04: SERIAL_NUMBER,
            0x3010_01: self.wiring.motor_counts // 4,
            0x30A1_01: round(inertia_ua * _BANDWIDTH_RAD_S**2),
            0x30A1_02: round(inertia_ua * _BANDWIDTH_RAD_S**2 * _INTEGRAL_RAD_S),
            0x30A1_03: round(inertia_ua * 2 * _DAMPING * _BANDWIDTH_RAD_S),
            0x30A1_04: round(1e6 * plant.viscous_friction_nm_s / plant.torque_constant_nm_a),
            0x30A1_05: round(inertia_ua),
        }
        if self.wiring.joint_counts:
            stored |= {0x3000_01: 0x00100101, 0x3020_01: self.wiring.joint_counts // 4}
        return VirtualEpos4(self.node_id, Plant(plant), self.wiring, stored, self.rpdo_grace_ms)
