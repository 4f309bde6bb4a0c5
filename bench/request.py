"""What the engineer asked for, and checking all of it before the drive is touched."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from bench.settings import SIMULATED, Settings
from bench.simulation import as_simulated
from devices.adapter import INTERFACES
from devices.epos4.pdo import bits_a_cycle
from hil.controllers.catalogue import find_controller
from hil.session import Job
from profiles.errors import InputError, suggest
from profiles.recordings.load import load_recording
from profiles.rig import load_rig
from profiles.synthetic import normative_trial, walk_trial
from profiles.trial import Trial

BUILT_IN_SOURCES = ("walk", "normative")
BUILT_IN_DURATION_S = 30.0
LONGEST_RUN_S = 8 * 3600.0

_HIGHEST_BUS_LOAD = 0.8


@dataclass(frozen=True)
class Request:
    source: str
    """A built-in source's name, or a file's path."""
    settings: Settings = field(default_factory=Settings)
    maps: tuple[str, ...] = ()
    rate_hz: float | None = None
    duration_s: float | None = None
    fast: bool = False
    out: Path | None = None
    zero_here: bool = False
    clear_fault: bool = False


def make_job(request: Request) -> Job:
    settings, drive = request.settings, request.settings.drive
    if not drive.simulated and drive.interface not in INTERFACES:
        hint = suggest(drive.interface, [SIMULATED, *INTERFACES])
        raise InputError(f'No CAN adapter "{drive.interface}" for drive.interface; {hint}')
    if request.fast and not drive.simulated:
        raise InputError("--fast cannot drive hardware; leave it out, or add --set drive.interface=simulated.")
    load = settings.loop.rate_hz * bits_a_cycle() / drive.bitrate
    if load > _HIGHEST_BUS_LOAD:
        raise InputError(
            f"{settings.loop.rate_hz} cycles a second would take {load:.0%} of a {drive.bitrate} bit/s bus; "
            "lower loop.rate_hz or raise drive.bitrate."
        )
    if request.duration_s is not None and not 0.1 <= request.duration_s <= LONGEST_RUN_S:
        raise InputError(f"A run cannot last {request.duration_s:g} s; give 0.1 to {LONGEST_RUN_S:g} s.")
    rig = as_simulated(load_rig(settings.rig), settings)
    controller = find_controller(settings.controller)
    if rig.joint not in controller.joints:
        raise InputError(
            f"Controller {settings.controller} cannot drive a {rig.joint}; choose another, or another rig."
        )
    trial = _load_trial(request)
    for signal in controller.needs(rig):
        if signal not in trial.channels:
            raise InputError(
                f"Controller {settings.controller} needs {signal}, but {trial.name} gives only "
                f"{', '.join(trial.channels)}; add --map {signal}=COLUMN@UNIT, or choose another --controller."
            )
    return Job(
        rig=rig,
        trial=trial,
        duration_s=min(trial.duration_s, request.duration_s or math.inf),
        controller=controller,
        parameters=getattr(settings.controllers, settings.controller),
        rate_hz=settings.loop.rate_hz,
        node_id=drive.node_id,
        watchdog_ms=drive.watchdog_ms,
        interpolation=drive.interpolation,
        zero_here=request.zero_here or drive.simulated,  # the simulated joint starts at 0
        clear_fault=request.clear_fault,
        check_timing=not drive.simulated,
    )


def _load_trial(request: Request) -> Trial:
    source, path = request.source, Path(request.source)
    if source not in BUILT_IN_SOURCES:
        if path.name == source and not path.suffix and not path.exists():
            raise InputError(f'No source "{source}"; name a file or a built-in: {suggest(source, BUILT_IN_SOURCES)}')
        return load_recording(path, request.maps, request.rate_hz)
    if request.maps or request.rate_hz is not None:
        raise InputError(f"--map and --rate describe a file, and {source} is built in; leave them out.")
    duration_s = request.duration_s or BUILT_IN_DURATION_S
    return walk_trial(duration_s, request.settings.walk) if source == "walk" else normative_trial(duration_s)
