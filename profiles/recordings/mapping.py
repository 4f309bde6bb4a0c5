"""`--map SIGNAL=[+|-]COLUMN[@[FACTOR]UNIT]`: which column holds a signal, and how to read it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from profiles.errors import InputError, suggest
from profiles.signals import UNITS

TIME = "time"

_SYNTAX = re.compile(
    r"(?P<signal>[^=]+?)\s*=\s*(?P<sign>[+-]?)(?P<column>[^@]+?)"
    r"(@(?P<factor>(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)?(?P<unit>[^\d.,+-].*))?"
)


@dataclass(frozen=True)
class ColumnMap:
    signal: str
    column: str
    sign: int | None = None
    """None: detect it."""
    factor: float = 1.0
    unit: str | None = None
    """None: the file must state it."""
    sign_origin: str = "given"


def parse_maps(texts: Iterable[str]) -> dict[str, ColumnMap]:
    maps: dict[str, ColumnMap] = {}
    for text in texts:
        match = _SYNTAX.fullmatch(text.strip().removeprefix("--map").strip(' "'))  # as pasted into the window
        if not match or float(match["factor"] or 1) == 0:
            raise InputError(
                f'Cannot read --map "{text}"; write SIGNAL=[+|-]COLUMN[@[FACTOR]UNIT], such as shank_rate=-Gyr_Z@rad/s.'
            )
        signal = match["signal"]
        if signal != TIME and signal not in UNITS:
            raise InputError(f'No signal "{signal}" in --map; {suggest(signal, [*UNITS, TIME])}')
        if signal in maps:
            raise InputError(f"{signal} is mapped twice; keep one --map for it.")
        sign = {"+": 1, "-": -1, "": None}[match["sign"]]
        maps[signal] = ColumnMap(signal, match["column"], sign, float(match["factor"] or 1), match["unit"])
    return maps
