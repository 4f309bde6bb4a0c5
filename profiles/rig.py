"""What is clamped to the table: its motor, linkage, encoders and limits."""

import math
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from profiles.documents import Model, read_yaml, validated
from profiles.errors import InputError, suggest

NEUTRAL_DEG = 0.0

_SHIPPED = Path(__file__).parent / "rigs"


class Motor(Model):
    top_speed_rpm: float = Field(ge=1)
    acceleration_rpm_s: float = Field(ge=1)
    quick_stop_rpm_s: float = Field(ge=1)
    current_limit_a: float = Field(gt=0)
    encoder_counts: int = Field(ge=4)
    direction: Literal[1, -1] = 1


class Linkage(Model):
    """A geared screw on a lever. Motor turns count from 0 deg, positive with the angle."""

    gear_ratio: float = Field(gt=0)
    lead_mm: float = Field(gt=0)
    lever_mm: float = Field(gt=0)

    def turns(self, angle_deg: float) -> float:
        return math.tan(math.radians(angle_deg)) * self.lever_mm / self.lead_mm * self.gear_ratio

    def angle_deg(self, turns: float) -> float:
        return math.degrees(math.atan(turns / self.gear_ratio * self.lead_mm / self.lever_mm))

    def turns_per_deg(self, angle_deg: float) -> float:
        return math.radians(self.turns(45.0)) / math.cos(math.radians(angle_deg)) ** 2


class JointEncoder(Model):
    counts: int = Field(ge=4)
    direction: Literal[1, -1] = 1


class Angles(Model):
    range_deg: tuple[float, float]
    drive_limits_deg: tuple[float, float]
    hard_stops_deg: tuple[float, float]
    following_error_deg: float = Field(gt=0, le=20)
    encoder_mismatch_deg: float = Field(default=5.0, gt=0, le=20)

    @model_validator(mode="after")
    def _nested(self) -> Self:
        stops, limits, working = self.hard_stops_deg, self.drive_limits_deg, self.range_deg
        if not (-80 < stops[0] < limits[0] < working[0] <= NEUTRAL_DEG <= working[1] < limits[1] < stops[1] < 80):
            raise ValueError(
                "range_deg must hold 0 and lie inside drive_limits_deg, and those inside hard_stops_deg, "
                "within 80 deg of 0; write each as [lowest, highest]."
            )
        return self


class Mechanics(Model):
    """The simulated actuator's true values. Nothing on the driver's side reads them."""

    supply_v: float = Field(gt=0, le=70)
    torque_constant_nm_a: float = Field(gt=0, le=10)
    resistance_ohm: float = Field(gt=0)
    inductance_h: float = Field(gt=0)
    motor_inertia_kg_m2: float = Field(gt=0)
    coulomb_friction_nm: float = Field(ge=0)
    viscous_friction_nm_s: float = Field(ge=0)
    screw_efficiency: float = Field(gt=0, le=1)
    push_off_spring_n_mm: float = Field(gt=0)
    heel_spring_n_mm: float = Field(gt=0)
    backlash_deg: float = Field(ge=0, le=4)
    foot_inertia_kg_m2: float = Field(gt=0)
    foot_weight_nm: float
    joint_damping_nm_s: float = Field(ge=0)


class Rig(Model):
    format: Literal[1] = 1
    name: str
    joint: Literal["ankle", "knee"]
    motor: Motor
    linkage: Linkage
    joint_encoder: JointEncoder | None = None
    angles: Angles
    virtual: Mechanics | None = None

    @property
    def angle_signal(self) -> str:
        """The signal that holds the person's own angle at this joint."""
        return f"{self.joint}_angle"

    @property
    def top_speed_deg_s(self) -> float:
        """At neutral. The linkage makes the joint slower on either side of it."""
        return self.motor.top_speed_rpm / 60 / self.linkage.turns_per_deg(NEUTRAL_DEG)

    @model_validator(mode="after")
    def _can_brake_before_the_stops(self) -> Self:
        braking_turns = self.motor.top_speed_rpm**2 / (2 * self.motor.quick_stop_rpm_s) / 60
        for limit_deg, stop_deg in zip(self.angles.drive_limits_deg, self.angles.hard_stops_deg, strict=True):
            if abs(self.linkage.turns(stop_deg) - self.linkage.turns(limit_deg)) < braking_turns:
                raise ValueError(
                    f"a quick stop from top speed ({self.top_speed_deg_s:.0f} deg/s) at the drive limit of "
                    f"{limit_deg:g} deg would reach the hard stop at {stop_deg:g} deg; check the linkage, raise "
                    "motor.quick_stop_rpm_s or narrow the limits."
                )
        return self


def shipped_rigs() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def load_rig(name: str) -> Rig:
    """A shipped rig by its name, or a YAML file by its path."""
    path = Path(name)
    if name in shipped_rigs():
        path = _SHIPPED / f"{name}.yaml"
    elif not path.suffix and not path.exists():
        raise InputError(f'No rig "{name}"; name a YAML file or a shipped rig: {suggest(name, shipped_rigs())}')
    return validated(Rig, read_yaml(path), str(path))
