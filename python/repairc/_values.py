"""Gives values the Python types of their columns, and writes them for the `.ic` language."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

if TYPE_CHECKING:
    from ._native import PlainValue


def _in_microseconds(text: str) -> str:
    """Python 3.10 reads only fractions of three or six digits."""
    whole, _, fraction = text.partition(".")
    return f"{whole}.{fraction[:6]:0<6}"


def _timestamp(text: str) -> datetime:
    return datetime.fromisoformat(_in_microseconds(text))


def _zone(name: str) -> tzinfo:
    with suppress(ZoneInfoNotFoundError, ValueError):
        return timezone.utc if name == "UTC" else ZoneInfo(name)
    with suppress(ValueError):
        return datetime.strptime(name, "%z").tzinfo or timezone.utc
    return timezone.utc


def _instant(zone: tzinfo, text: str) -> datetime:
    return _timestamp(text.removesuffix("+00")).replace(tzinfo=timezone.utc).astimezone(zone)


def _share(text: str) -> Fraction:
    # `int` refuses a text of more than some thousand digits, and `Decimal` does not.
    return Fraction(*(int(Decimal(part)) for part in text.split("/")))


# For each meaning, the plain types that it converts and how.
_CONVERSIONS: dict[str, tuple[tuple[type, ...], Callable[[Any], Any]]] = {
    "boolean": ((int,), lambda number: {0: False, 1: True}.get(number, number)),
    "float": ((int, Decimal), float),
    "decimal": ((int,), Decimal),
    "duration": ((int, Decimal), lambda seconds: timedelta(microseconds=int(seconds * 1_000_000))),
    "date": ((str,), date.fromisoformat),
    "time": ((str,), lambda text: time.fromisoformat(_in_microseconds(text))),
    "timestamp": ((str,), _timestamp),
    "uuid": ((str,), UUID),
    "share": ((str,), _share),
}


def converter(meaning: str) -> Callable[[PlainValue], Any]:
    """A value that does not fit its column stays as it is."""
    name, _, zone = meaning.partition(" ")
    types, convert = _CONVERSIONS.get(name, ((), str))
    if zone:
        types, convert = (str,), partial(_instant, _zone(zone))

    def converted(value: PlainValue) -> Any:
        if isinstance(value, types):
            with suppress(ValueError, OverflowError):
                return convert(value)
        elif isinstance(value, Decimal) and not name and value == value.to_integral_value():
            return int(value)
        elif value == "NaN" and name == "float":
            return float("nan")
        return value

    return converted


def spelled(value: object) -> str:
    """As a constant of the `.ic` language."""
    if value is None:
        return "null"
    if isinstance(value, timedelta):
        value = Decimal(value // timedelta(microseconds=1)).scaleb(-6)
    if isinstance(value, int | float | Decimal) and value == value:
        return f"{Decimal(repr(value) if isinstance(value, float) else value):f}"
    if isinstance(value, datetime | time):
        is_aware = isinstance(value, datetime) and value.tzinfo is not None
        moment = (
            value.astimezone(timezone.utc).replace(tzinfo=None) if isinstance(value, datetime) and is_aware else value
        )
        value = re.sub(r"(\.\d*?)0+$", r"\1", str(moment)) + "+00" * is_aware
    text = "\\x" + value.hex() if isinstance(value, bytes) else "NaN" if value != value else str(value)
    escapes = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
    return '"' + "".join(escapes.get(character, character) for character in text) + '"'


def spelled_list(values: str | Iterable[object]) -> str:
    """A text is taken as it is, as on the command line."""
    return values if isinstance(values, str) else ", ".join(map(spelled, values))
