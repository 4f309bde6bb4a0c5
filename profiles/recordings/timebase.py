"""When each row of a table was sampled."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from profiles import signals
from profiles.errors import InputError
from profiles.recordings.delimited import Column, Table
from profiles.recordings.mapping import ColumnMap
from profiles.trial import Floats

RATE_RANGE_HZ = (10.0, 100_000.0)

_TIME_NAME = re.compile(r"(?:t|time|timestamp|time stamp|elapsed time)(?:[_ ](s|ms|us|ns))?", re.IGNORECASE)
_COUNTER_NAMES = ("counter", "packetcounter")
_COUNTER_WRAP = 65536
_STATED_RATE = re.compile(r"(?:sampl\w+|update|frame)[ _](?:rate|freq\w*)\W+(\d+(?:[.,]\d+)?)\s*Hz", re.IGNORECASE)


@dataclass(frozen=True)
class Timebase:
    time_s: Floats
    note: str
    warnings: tuple[str, ...] = ()


def find_timebase(table: Table, mapped: ColumnMap | None, rate_hz: float | None) -> Timebase:
    """In order: what the user gave, a time column, a rate stated above the table."""
    if mapped and rate_hz is not None:
        raise InputError("Both --rate and --map time are given; keep one of them.")
    if mapped:
        return _from_column(table, table.column(mapped.column), mapped)
    if rate_hz is None:
        return _from_file(table)
    given = _from_rate(table, rate_hz, "--rate")
    with suppress(InputError):  # --rate is the remedy for a file whose own time cannot be read
        own_hz = 1 / float(np.median(np.diff(_from_file(table).time_s)))
        if not math.isclose(own_hz, rate_hz, rel_tol=0.01):
            warning = f"{table.file_name} says {own_hz:.5g} Hz, but is played at {rate_hz:g} Hz as --rate asks."
            return replace(given, warnings=(warning,))
    return given


def _from_file(table: Table) -> Timebase:
    named = [column for column in table.columns if _TIME_NAME.fullmatch(column.bare_name)]
    if len(named) > 1:
        raise InputError(f"{table.file_name} has several time columns; pick one with --map time=COLUMN@s.")
    if named:
        return _from_column(table, named[0], None)
    if stated := _STATED_RATE.search(table.preamble):
        return _from_rate(table, float(stated[1].replace(",", ".")), "the file's header")
    raise InputError(
        f"Found no time column or sample rate in {table.file_name}; "
        "give --rate HZ, or name the column with --map time=COLUMN@s."
    )


def _from_rate(table: Table, rate_hz: float, origin: str) -> Timebase:
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise InputError(
            f"A sample rate of {rate_hz:g} Hz (from {origin}) cannot be played; "
            f"give --rate between {RATE_RANGE_HZ[0]:g} and {RATE_RANGE_HZ[1]:g}."
        )
    note = f"Time: {rate_hz:g} Hz, from {origin}."
    counter = next((column for column in table.columns if column.name.lower() in _COUNTER_NAMES), None)
    if counter is None:
        return Timebase(np.arange(table.row_count) / rate_hz, note)
    # A packet counter shows the samples that a radio dropped.
    steps = np.diff(table.read(counter))
    steps[steps < -_COUNTER_WRAP / 2] += _COUNTER_WRAP
    _require_rising(table, counter, steps)
    return Timebase(np.concatenate([[0.0], np.cumsum(steps / np.median(steps))]) / rate_hz, note)


def _from_column(table: Table, column: Column, mapped: ColumnMap | None) -> Timebase:
    suffix = _TIME_NAME.fullmatch(column.bare_name)
    unit = (mapped and mapped.unit) or column.unit or (suffix and suffix[1]) or "s"
    raw = table.read(column, remedy="correct that line, or give --rate HZ if time is not in plain numbers")
    filled = np.flatnonzero(np.isfinite(raw))
    raw = raw[: max(filled[-1] + 1 if len(filled) else 0, 2)]  # a slow channel's column ends before the others
    _require_rising(table, column, np.diff(raw))
    time_s = (raw - raw[0]) * signals.factor(unit, "s", "time") * (mapped.factor if mapped else 1.0)
    rate_hz = 1 / float(np.median(np.diff(time_s)))
    if not RATE_RANGE_HZ[0] <= round(rate_hz, 3) <= RATE_RANGE_HZ[1]:
        raise InputError(
            f'Read in {unit}, column "{column.name}" of {table.file_name} gives a rate of {rate_hz:.3g} '
            f'Hz; give its unit, as in --map "time={column.name}@ms", or give --rate HZ.'
        )
    return Timebase(time_s, f'Time: column "{column.name}", in {unit}; {rate_hz:.5g} Hz.')


def _require_rising(table: Table, column: Column, steps: Floats) -> None:
    bad = np.flatnonzero(~(steps > 0))
    if len(bad):
        raise InputError(
            f'{table.file_name}, line {table.line_number(int(bad[0]) + 1)}: "{column.name}" is empty, '
            "repeats or runs backwards; correct the file, or remove that column and give --rate HZ."
        )
