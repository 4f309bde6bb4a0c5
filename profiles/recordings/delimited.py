"""Delimited text: finding the separator, the header and the numbers."""

import csv
import math
import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from profiles.errors import InputError, suggest
from profiles.trial import Floats

_SEPARATORS = ("\t", ";", ",", " ")  # a semicolon goes before the comma, which may be its decimal mark
_COMMENT = re.compile(r"\s*(//|%|#(?!N/A|[A-Z/0]+[!?]))")  # but not a spreadsheet's #DIV/0!
_SEARCHED_LINES = 500
_ROWS_THAT_PROVE_A_LAYOUT = 5
_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null"}
_UNIT_IN_NAME = re.compile(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]")
_UNIT_CELL = re.compile(r"[(\[].+[)\]]|[mu]?s|(deg|rad|°)(/s)?|dps|m?V|Nm?|mm|[-%]", re.IGNORECASE)
_ONE_NUMBER_OR_TWO = re.compile(r"\s*[+-]?\d+,\d+\s*")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    """As in the header; its number from 0 where there is no header."""
    unit: str | None

    @property
    def bare_name(self) -> str:
        """The name without a unit in brackets."""
        match = _UNIT_IN_NAME.fullmatch(self.name)
        return match[1] if match else self.name


class Table:
    """The columns of one file. Cells become numbers only when their column is asked for."""

    def __init__(self, text: str, file_name: str) -> None:
        self.file_name = file_name
        lines = text.replace("\N{MINUS SIGN}", "-").splitlines()
        self._cut_short = not text.endswith(("\n", "\r"))
        self._separator, first = self._find_numbers(lines)
        self._rows = [(number, line) for number, line in enumerate(lines[first:], first + 1) if _has_data(line)]
        if self._separator == "," and all(_ONE_NUMBER_OR_TWO.fullmatch(line) for _, line in self._rows):
            self._separator = self._comma_or_not(lines[:first])
        self.preamble = "\n".join(lines[:first])
        self.columns = self._find_columns(lines[:first])
        self.warnings: list[str] = []
        self._check_widths()

    def column(self, name: str) -> Column:
        """By exact name, else ignoring letter case and a bracketed unit, else by number from 0."""
        for found in (
            [column for column in self.columns if column.name == name],
            [c for c in self.columns if name.lower() in (c.name.lower(), c.bare_name.lower())],
            [column for column in self.columns if str(column.index) == name],
        ):
            if len(found) > 1:
                numbers = " or ".join(str(column.index) for column in found)
                raise InputError(f'{self.file_name} has several columns "{name}"; map one by number: {numbers}.')
            if found:
                return found[0]
        names = (column.name for column in self.columns)
        raise InputError(f'No column "{name}" in {self.file_name}; {suggest(name, names)}')

    @property
    def row_count(self) -> int:
        return len(self._rows)

    def line_number(self, row: int) -> int:
        return self._rows[row][0]

    def read(self, column: Column, remedy: str = "correct or remove that line") -> Floats:
        """The column's numbers, with NaN for an empty cell."""
        values = np.full(len(self._rows), np.nan)
        for row, (number, line) in enumerate(self._rows):
            cells = _split(line, self._separator)
            cell = cells[column.index] if column.index < len(cells) else ""
            if _NUMBER.fullmatch(cell) and math.isfinite(value := float(cell.replace(",", "."))):
                values[row] = value
            elif cell.lower() not in _EMPTY:
                raise InputError(
                    f'{self.file_name}, line {number}: "{cell[:40]}" in column "{column.name}" is not a '
                    f"number; {remedy}."
                )
        return values

    def _find_numbers(self, lines: list[str]) -> tuple[str, int]:
        """The separator, and the first line of the first run of like rows of numbers."""
        head = [(index, line) for index, line in enumerate(lines[:_SEARCHED_LINES]) if _has_data(line)]
        for start, (index, line) in enumerate(head):
            run = [line for _, line in head[start : start + _ROWS_THAT_PROVE_A_LAYOUT]]
            for separator in (s for s in _SEPARATORS if s in line.strip(" ")) if len(run) > 1 else ():
                if all(_is_numeric(_split(row, separator)) for row in run):
                    return separator, index
            if len(run) > 1 and all(_NUMBER.fullmatch(row.strip()) for row in run):
                return "\t", index
        raise InputError(
            f"{self.file_name} holds no table of numbers; give a text file with a row for each sample, "
            "separated by tabs, commas, semicolons or spaces."
        )

    def _comma_or_not(self, above: list[str]) -> str:
        """Rows such as 12,5 are two whole numbers or one with a decimal comma. Only a header can say which."""
        header = next(filter(_has_data, reversed(above)), None)
        if header is None:
            raise InputError(f"{self.file_name} may be two columns or one with decimal commas; add a header line.")
        return "," if "," in header else "\t"

    def _find_columns(self, above: list[str]) -> list[Column]:
        width = max(len(_split(line, self._separator)) for _, line in self._rows[:_ROWS_THAT_PROVE_A_LAYOUT])
        texts = [line for line in reversed(above) if line.strip(" \t,;")]
        rows = [_split(line.lstrip("#/% "), self._separator) for line in islice(texts, 2)]
        units: list[str] = []
        if len(rows) == 2 and _is_units_row(rows[0]):
            units = [cell.strip("()[]") for cell in rows.pop(0)]
        if rows and len(rows[0]) < width and (len(rows[0]) < 2 or _COMMENT.match(texts[0])):
            rows = []  # a title or a remark, not a header
        names = rows[0] if rows else [""] * width
        columns = []
        for index, name in enumerate(names):
            in_name = _UNIT_IN_NAME.fullmatch(name)
            unit = in_name[2] if in_name else units[index] if index < len(units) else None
            columns.append(Column(index, name or str(index), unit or None))
        return columns

    def _check_widths(self) -> None:
        """A row with a cell too many or too few has its numbers under the wrong names."""
        widths = [len(_split(line, self._separator, trim=False)) for _, line in self._rows]
        usual = int(np.bincount(widths).argmax())
        if self._cut_short and widths[-1] < usual:
            self.warnings.append(f"{self.file_name}: the last line is cut short and was left out.")
            del self._rows[-1], widths[-1]
        if self._separator == " " and len(self.columns) > usual:
            raise InputError(
                f"{self.file_name}: the header has {len(self.columns)} words for {usual} columns; "
                "take the spaces out of the names, or export again with tabs as the separator."
            )
        for (number, line), width in zip(self._rows, widths, strict=True):
            too_wide = width > len(self.columns) and len(_split(line, self._separator)) > len(self.columns)
            if too_wide or width < min(usual, len(self.columns)):
                raise InputError(
                    f"{self.file_name}, line {number}: {width} cells under {len(self.columns)} columns; "
                    "correct or remove that line, or export again with tabs as the separator."
                )


def _has_data(line: str) -> bool:
    return bool(line.strip(" \t,;")) and not _COMMENT.match(line)


def _split(line: str, separator: str, trim: bool = True) -> list[str]:
    """Cells without their padding; with `trim`, also without the empty ones at the end."""
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while trim and cells and not cells[-1]:
        cells.pop()
    return cells


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in _EMPTY]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return numbers > 0 and 2 * numbers >= len(filled)


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in filled) >= len(filled) > 0
