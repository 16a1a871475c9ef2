"""A DataFrame of requests, as the file that the command reads."""

import re
from pathlib import Path
from typing import Any

import pandas as pd


class RequestsFile:
    def __init__(self, requests: pd.DataFrame, path: Path, name_column: str | None) -> None:
        """`name_column` is the heading that the scenario gives for `flight`, if it is known to give one."""
        self.path = path
        self.labels = requests.index
        has_own_index = any(name is not None and name not in requests for name in requests.index.names)
        table = requests.reset_index(drop=not has_own_index)
        # By position, so that a repeated heading reaches the reader, which refuses it.
        for position in range(table.shape[1]):
            table.isetitem(position, _cells(table.iloc[:, position]).to_numpy())
        headings = {re.sub(r"[^a-z]", "", str(heading).lower()) for heading in table}
        if name_column is None and "flight" not in headings:
            table.insert(0, "flight", range(1, len(table) + 1))
        table.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")

    def reworded(self, message: str) -> str:
        """Names the DataFrame and its row, in place of a file and a line that the user never saw."""

        def place(found: re.Match[str]) -> str:
            row = int(found[1] or 0) - 2
            return f"requests, row {self.labels[row]}" if 0 <= row < len(self.labels) else "requests"

        return re.sub(re.escape(str(self.path)) + r"(?::(\d+))?", place, message)


def _cells(column: "pd.Series[Any]") -> "pd.Series[Any]":
    if pd.api.types.is_timedelta64_dtype(column):
        column = column.dt.total_seconds()
    return column.astype(object).map(_cell, na_action="ignore")


def _cell(value: Any) -> str:
    # One gap makes a column of ids floats, and node 4.0 is not node 4.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    # One row is one line, so that an error's line tells its row.
    return " ".join(str(value).splitlines())
