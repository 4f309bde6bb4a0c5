"""A run's scored cycles as CSV."""

from pathlib import Path

import numpy as np

from bench.analysis.tracking import current_limited, error_deg, speed_limited
from bench.files import replacing
from bench.recording.reader import Recording
from profiles.errors import InputError

_ANGLES = ("commanded_deg", "setpoint_deg", "measured_deg", "reference_deg")
_FIRST_COLUMNS = ",".join(("time_s", *_ANGLES))
_ROWS_AT_ONCE = 20_000


def export(recording: Recording, path: Path) -> None:
    """Replaces an earlier export, and no other file."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"Cannot export to {path.name}; give --to a name that ends in .csv.")
    try:
        if path.exists() and not _is_replaceable(path):
            raise InputError(f"{path} exists and is not an earlier export; give --to another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        _write_csv(recording, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}; give --to another place.") from None


def _is_replaceable(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_FIRST_COLUMNS)) in (b"", _FIRST_COLUMNS.encode())


def _write_csv(recording: Recording, path: Path) -> None:
    rows = recording.scored
    columns = {
        "time_s": (recording.time_s, "%.3f"),
        **{name: (rows[name], "%.6f") for name in _ANGLES},
        "error_deg": (error_deg(recording), "%.6f"),
        "motor_deg": (rows["motor_deg"], "%.6f"),
        "setpoint_rpm": (rows["setpoint_rpm"], "%.1f"),
        "current_a": (rows["current_a"], "%.3f"),
        "speed_limited": (speed_limited(recording), "%d"),
        "current_limited": (current_limited(recording), "%d"),
    }
    line = ",".join(form for _, form in columns.values()) + "\n"
    with replacing(path) as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            block = np.column_stack([values[start : start + _ROWS_AT_ONCE] for values, _ in columns.values()])
            file.write("".join(line % tuple(row) for row in block.tolist()).replace("nan", ""))
