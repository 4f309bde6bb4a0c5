"""Turning a rig and the settings into a virtual drive."""

from bench.settings import Settings
from devices.virtual.commissioning import VirtualRig
from devices.virtual.plant import Plant, PlantParameters
from devices.virtual.servo import Wiring
from profiles.errors import InputError
from profiles.rig import Rig

_MOST_SUBSTEPS = 50


def as_simulated(rig: Rig, settings: Settings) -> Rig:
    """The rig with the settings' changes to its mechanics; on hardware, with no simulated mechanics at all."""
    changed = settings.virtual.model_dump(exclude_none=True, exclude={"rpdo_grace_ms"})
    mechanics = rig.virtual.model_copy(update=changed) if rig.virtual and settings.drive.simulated else None
    return rig.model_copy(update={"virtual": mechanics})


def virtual_rig(rig: Rig, settings: Settings, stepped: bool) -> VirtualRig:
    """On the stepped clock nothing is ever late by accident, so there the drive is as strict as a real one."""
    if rig.virtual is None:
        raise InputError(
            f'Rig "{rig.name}" has no "virtual" group, so it cannot be simulated; add one, or set drive.interface.'
        )
    joint = rig.joint_encoder
    if rig.motor.encoder_counts % 4 or (joint and joint.counts % 4):
        raise InputError(f'Rig "{rig.name}": simulated encoders count four times a line; make counts a multiple of 4.')
    plant = PlantParameters(
        **rig.virtual.model_dump(), **rig.linkage.model_dump(), hard_stops_deg=rig.angles.hard_stops_deg
    )
    if Plant(plant).substeps > _MOST_SUBSTEPS:
        raise InputError(
            "The simulated mechanics are too stiff for their inertia to compute; check the units of the springs, "
            'the inertias and the damping under "virtual".'
        )
    wiring = Wiring(
        motor_counts=rig.motor.encoder_counts,
        joint_counts=joint.counts if joint else 0,
        motor_direction=rig.motor.direction,
        joint_direction=joint.direction if joint else 1,
    )
    return VirtualRig(settings.drive.node_id, plant, wiring, 0.0 if stepped else settings.virtual.rpdo_grace_ms)
