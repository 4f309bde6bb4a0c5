"""What the numbers themselves say about a signal's sign and unit."""

import numpy as np

from profiles.signals import ANKLE_ANGLE, KNEE_ANGLE, SHANK_RATE, UNITS
from profiles.trial import Floats

_CLEAR_SKEW = 0.3
_SWING_DEG_S = 100.0
_WALKING_RANGE_DEG = 15.0
_CLIPPED_SHARE, _FEW_SAMPLES = 0.01, 5
_PEAKS = {SHANK_RATE: (20.0, 1200.0), ANKLE_ANGLE: (1.0, 90.0), KNEE_ANGLE: (2.0, 170.0)}


def apparent_sign(signal: str, values: Floats) -> int | None:
    """The sign that would make `values` look like walking, or None where they do not say."""
    if np.ptp(values) == 0:
        return None
    skew = float(np.mean((values - values.mean()) ** 3) / values.std() ** 3)
    if abs(skew) < _CLEAR_SKEW:
        return None
    tail = 1 if skew > 0 else -1
    if signal == SHANK_RATE:
        # Swing is short and fast, stance long and slow, and the long tail must be the negative one.
        return -tail if np.max(tail * values) > _SWING_DEG_S else None
    if np.ptp(values) < _WALKING_RANGE_DEG:
        return None
    if signal == ANKLE_ANGLE:
        # Push-off is the long tail, and the ankle spends most of a stride creeping the other way.
        return -tail if tail * np.median(np.diff(values)) < 0 else None
    if signal == KNEE_ANGLE:
        return tail if tail * values.mean() > 0 else None
    return None


def doubts(signal: str, values: Floats) -> list[str]:
    """Warnings about a size that walking does not have, and about a gyro at the end of its range."""
    found = []
    peak = float(np.max(np.abs(values)))
    least, most = _PEAKS.get(signal, (0.0, np.inf))
    if not least <= peak <= most:
        size = "small" if peak < least else "large"
        found.append(
            f"{signal} peaks at {peak:.1f} {UNITS[signal]}, too {size} for walking; check its column and unit."
        )
    at_ends = np.count_nonzero(np.isin(values, (values.min(), values.max())) & (np.abs(values) > _SWING_DEG_S))
    if signal == SHANK_RATE and at_ends > max(_CLIPPED_SHARE * len(values), _FEW_SAMPLES):
        found.append(f"{signal} looks clipped in {at_ends / len(values):.0%} of its samples; check the gyro's range.")
    return found
