"""One visit to the drive: connect and check, ask for leave, run the loop, let go."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import can

from devices.clock import Clock
from devices.epos4.cia402 import FAULTED, POWERED, Mode
from devices.epos4.codes import explain_error
from devices.epos4.drive import Epos4, Identity, Snapshot
from devices.epos4.link import Link
from devices.errors import DeviceError
from hil.actuator import Actuator, drive_setup, motor_angle_deg
from hil.clock import worst_gap_ns
from hil.controllers.base import Context, Controller
from hil.loop import Loop, Outlet
from hil.records import Journal
from hil.sequence import Sequence
from hil.sources import Playback
from profiles.documents import Model
from profiles.rig import Rig
from profiles.trial import Trial

_HARMLESS_LATENESS_NS = 100_000  # a guess: the drive is said to allow one period between set-points, and no more
_MOVED_DEG = 1.0


@dataclass(frozen=True)
class Job:
    rig: Rig
    trial: Trial
    duration_s: float
    controller: type[Controller]
    parameters: Model
    rate_hz: int
    node_id: int
    watchdog_ms: int
    interpolation: bool
    zero_here: bool = False
    clear_fault: bool = False
    check_timing: bool = False


@dataclass(frozen=True)
class Ready:
    """The drive has passed its checks and is still unpowered."""

    identity: Identity
    mode: Mode
    angle_deg: float
    current_limit_a: float
    warnings: tuple[str, ...]


class Host(Outlet, Protocol):
    def confirm(self, ready: Ready) -> bool:
        """Wait for the deliberate step that lets the motor move."""


def operate(job: Job, bus: can.BusABC, clock: Clock, host: Host) -> None:
    """Run `job`. A `DeviceError` means that the motor was never powered; later trouble is published as a fault."""
    period_ns = round(1e9 / job.rate_hz)
    source = Playback(job.trial, job.duration_s)
    controller = job.controller(job.parameters, Context(job.rig, source.rates_hz))
    interpolation_ms = period_ns // 1_000_000 if job.interpolation and controller.mode is Mode.CYCLIC_POSITION else 0
    setup = drive_setup(job.rig, controller.mode, interpolation_ms, job.watchdog_ms)
    journal = Journal()
    drive = Epos4(Link(bus, job.node_id, clock, journal.tap))
    warnings = drive.check(setup) + _recover(drive, job)
    angle_deg = motor_angle_deg(job.rig, _fit_to_enable(drive, job.rig).position_counts)
    if job.check_timing and interpolation_ms:
        warnings += _timing_warnings(clock, period_ns, job.rate_hz)
    if not host.confirm(Ready(drive.identity, controller.mode, angle_deg, drive.current_limit_a(setup), warnings)):
        return
    start = _fit_to_enable(drive, job.rig)  # the answer may have been long in coming
    if abs(motor_angle_deg(job.rig, start.position_counts) - angle_deg) > _MOVED_DEG:
        raise DeviceError("The joint moved while the bench waited for leave to enable; keep clear and start again.")
    actuator = Actuator(job.rig, drive.prepare(setup), controller.mode, period_ns / 1e9, start)
    Loop(clock, period_ns, actuator, Sequence(job.rig, actuator, source, controller, journal), journal, host).run()
    host.publish(journal.take())
    with suppress(DeviceError):  # a drive that is out of reach has been reported already
        drive.release()
    host.publish(journal.take())


def _recover(drive: Epos4, job: Job) -> tuple[str, ...]:
    """Clear a fault and set the zero, each only if asked to."""
    found = drive.snapshot()
    warnings: tuple[str, ...] = ()
    if found.state in FAULTED and job.clear_fault:
        warnings = (f"Cleared before this run: {explain_error(found.error_code)}",)
        drive.clear_fault()
    if job.zero_here and drive.snapshot().state not in (*FAULTED, *POWERED):
        drive.zero_here()
    return warnings


def _fit_to_enable(drive: Epos4, rig: Rig) -> Snapshot:
    found = drive.snapshot()
    if found.state in FAULTED:
        message = f"{explain_error(found.error_code)} Once that is mended, run with --clear-fault."
        raise DeviceError(message, f"0x{found.error_code:04X}")
    if found.state in POWERED:
        raise DeviceError("The motor is already powered; disable the drive in the program that enabled it.")
    if not found.homed:
        raise DeviceError("The drive has no zero yet; set the joint at 0 deg and run with --zero-here.")
    angle_deg = motor_angle_deg(rig, found.position_counts)
    low, high = rig.angles.drive_limits_deg
    if not low < angle_deg < high:
        raise DeviceError(
            f"The joint reads {angle_deg:.1f} deg, outside the rig's drive limits of {low:g} to {high:g}; "
            "move it inside by hand, or if the reading is wrong, set it at 0 deg and run with --zero-here."
        )
    return found


def _timing_warnings(clock: Clock, period_ns: int, rate_hz: int) -> tuple[str, ...]:
    gap_ns = worst_gap_ns(clock, period_ns, rate_hz)
    if gap_ns <= period_ns + _HARMLESS_LATENESS_NS:
        return ()
    return (
        f"This computer left a gap of {gap_ns / 1e6:.1f} ms between cycles of {period_ns / 1e6:g} ms, so the drive "
        "may stop with fault 0x8250; lower loop.rate_hz, set loop.realtime_priority, or turn drive.interpolation off.",
    )
