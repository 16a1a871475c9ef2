"""The command's tables as DataFrames."""

import json
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

# Left to guess, pandas would take the flight `007` for 7, and the digest `12e4…` for a number.
TEXT: tuple[str, ...] = ("flight", "origin", "destination", "route", "digest", "place", "reason")
TEXT += ("other_flight", "nodes", "from", "to", "name", "origin_name", "destination_name")
TIMES = ("eta_time", "sta_time", "arrival_time")
DATE = r"[0-9]{4}-"
WHOLE_NUMBER = r"0|-?[1-9][0-9]{0,17}"
EVENT_COLUMNS = (
    "event",
    "t_s",
    "type",
    "kind",
    "flight",
    "actor",
    "from",
    "to",
    "delay_s",
    "duplicate",
    "loss",
)


def read(path: Path, numbered: Collection[str] = ()) -> pd.DataFrame:
    """`numbered` are the columns of names that are to be whole numbers."""
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(TEXT, str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    for heading, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            guarded = [cell for cell in column.dropna().unique() if _is_guarded(cell)]
            if guarded:
                table[heading] = column.replace({cell: cell[1:] for cell in guarded})
            if heading in TIMES and column.dropna().str.match(DATE).all():
                table[heading] = pd.to_datetime(column, format="ISO8601")
    return _with_numbers(table, numbered)


def _is_guarded(cell: object) -> bool:
    """Whether unet has put an apostrophe before it, lest a spreadsheet take it for a formula."""
    if not isinstance(cell, str) or not cell.startswith("'"):
        return False
    text = cell[1:]
    if not text.startswith(("\t", "\r")) and not text.lstrip().startswith(("=", "+", "-", "@")):
        return False
    try:
        return text != text.strip() or not math.isfinite(float(text))
    except ValueError:
        return True


def numbered_columns(flights: pd.DataFrame) -> list[str]:
    """The columns of `flights.csv` whose names lose nothing as numbers. A run's other tables follow it."""
    groups = (["flight", "other_flight"], ["origin", "destination"])

    def is_numbered(heading: str) -> bool:
        if heading not in flights:
            return True
        return bool(flights[heading].dropna().astype(str).str.fullmatch(WHOLE_NUMBER).all())

    return [heading for group in groups if all(map(is_numbered, group)) for heading in group]


def _with_numbers(table: pd.DataFrame, numbered: Collection[str]) -> pd.DataFrame:
    for heading in numbered:
        if heading in table:
            table[heading] = table[heading].astype("Int64" if table[heading].hasnans else "int64")
    return table


def events(lines: bytes, numbered: Collection[str]) -> pd.DataFrame:
    """From the output of `unet trace --json`."""
    records: list[dict[str, Any]] = [json.loads(line) for line in lines.splitlines()]
    table = pd.DataFrame(records, columns=[*EVENT_COLUMNS, "body"])
    table = table.astype({"event": "int64", "t_s": "float64", "delay_s": "float64"})
    table["duplicate"] = table["duplicate"].eq(True)
    return _with_numbers(table, numbered)
