"""Python's values, written as the command reads them."""

import datetime
import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from unet._errors import Error


def path(text: str | os.PathLike[str]) -> str:
    """There is no shell to expand `~/`."""
    text = os.fsdecode(text)
    return str(Path(text).expanduser()) if text.startswith(("~/", "~\\")) else text


def toml(value: Any, key: str) -> str:
    """On one line. In a dict, None leaves its key out. `key` is for errors."""
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        rows = value.astype(object).where(value.notna(), None)
        return toml(rows.to_dict("records"), key)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers, and pandas' columns
        value = value.tolist()
    match value:
        case bool():
            return str(value).lower()
        case numbers.Integral():
            return str(int(value))
        case numbers.Real():
            return repr(float(value))
        case str() | os.PathLike():
            return _quoted(path(value))
        case datetime.date() | datetime.time():
            return value.isoformat()
        case Mapping():
            return "{" + ", ".join(_assignments(value, f"{key}.")) + "}"
        case list() | tuple() | range():
            return "[" + ", ".join(toml(item, f"{key}.{index}") for index, item in enumerate(value)) + "]"
    raise Error(f"{key}: a scenario cannot hold {value!r}", "give a number, text, a path, a list or a dict")


def _quoted(text: str) -> str:
    # TOML's strings are JSON's, but for this one character.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _assignments(table: Mapping[Any, Any], outer: str) -> Iterable[str]:
    for key, value in table.items():
        if value is not None:
            written = key if re.fullmatch(r"[A-Za-z0-9_.-]+", str(key)) else _quoted(str(key))
            yield f"{written} = {toml(value, f'{outer}{key}')}"


def document(scenario: Mapping[str, Any]) -> str:
    return "\n".join(_assignments(scenario, ""))


def for_set(value: Any, key: str) -> str:
    """Text goes as it is, to be read as on the command line. None removes the key."""
    if value is None:
        return ""
    if isinstance(value, str | os.PathLike):
        return path(value)
    return toml(value, key)


def for_vary(values: Iterable[Any], key: str) -> str:
    def written(value: Any) -> str:
        text = for_set(value, key)
        would_be_split = "," in text and not text.startswith(("[", "{", '"', "'"))
        return _quoted(text) if would_be_split else text

    return ",".join(map(written, values))


def for_seeds(seeds: Iterable[int] | str | None) -> str | None:
    if seeds is None or isinstance(seeds, str):
        return seeds
    if isinstance(seeds, range) and seeds and seeds.step == 1:
        return f"{seeds[0]}..{seeds[-1]}"
    if not isinstance(seeds, Iterable):
        raise Error(f"seeds: give a list or a range, not {seeds!r}", "range(1, 8) is seven seeds")
    return ",".join(map(str, seeds))
