"""Which services run on which day. Days are ordinals, as ``date.toordinal`` gives them."""

from __future__ import annotations

import datetime
import re

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, IntArray
from ...common.errors import InputError
from ...common.tables.table import Table
from ...common.wording import count, listed, shown
from .feed import Feed
from .records import TextArray, keyed, parsed, positions, texts

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DATE = re.compile(r"(\d{4})(?:(\d\d)(\d\d)|[-/](\d\d?)[-/](\d\d?))(?:[T ]\d\d:.*)?", re.ASCII)


def as_date(value: datetime.date | str | int | None) -> datetime.date | None:
    if value is None or not str(value).strip():
        return None
    if (day := _ordinal(str(value).strip())) is None:
        raise InputError(f"The date {shown(str(value))} cannot be read. Write it as 2016-10-05 or 20161005.")
    return datetime.date.fromordinal(day)


def _ordinal(text: str) -> int | None:
    found = _DATE.fullmatch(text)
    try:
        return datetime.date(*(int(part) for part in found.groups() if part)).toordinal() if found else None
    except ValueError:
        return None


def named(day: int) -> str:
    date = datetime.date.fromordinal(int(day))
    return f"{_WEEKDAYS[date.weekday()].title()} {date.isoformat()}"


class Calendar:
    """A weekly pattern for each service, which is empty for those that only have dates, and the exceptions."""

    def __init__(self, feed: Feed) -> None:
        weekly = feed.table("calendar.txt", "service", ("service_id", *_WEEKDAYS, "start_date", "end_date"))
        dated = feed.table("calendar_dates.txt", "date", ("service_id", "date", "exception_type"))
        weekly = weekly and keyed(weekly, "service_id")
        if not (names := [texts(table, "service_id") for table in (weekly, dated) if table]):
            raise InputError(f"{feed.name}: neither calendar.txt nor calendar_dates.txt has a service. Fill one.")
        self.ids: TextArray = pd.unique(np.concatenate(names))
        self._first, self._last = np.zeros((2, len(self.ids)), np.int64)
        self._weekdays = np.zeros((len(self.ids), 7), bool)
        if weekly:
            self._first[: len(weekly)], self._last[: len(weekly)] = (
                _days(weekly, "start_date"),
                _days(weekly, "end_date"),
            )
            self._weekdays[: len(weekly)] = np.column_stack([weekly.flags(day) for day in _WEEKDAYS])
            inverted = (self._first > self._last)[: len(weekly)]
            weekly.warn(inverted, "an end_date before the start_date", "They run only on added dates.", "service_id")
        # By exception: its service and day, and 1 or -1 where it changes the weekly pattern.
        self._service, self._day, self._change = np.zeros((3, 0), np.int64)
        if dated:
            kind = dated.numbers("exception_type")
            dated.reject(~np.isin(kind, (1, 2)), "an unknown exception_type", "Use 1 or 2.", "exception_type")
            service, day = positions(self.ids, texts(dated, "service_id")), _days(dated, "date")
            last = ~pd.DataFrame({"service": service, "day": day}).duplicated(keep="last").to_numpy()
            dated.warn(~last, "a later line for the same service and date", "The last one counts.", "date")
            self._service, self._day = service[last], day[last]
            self._change = (kind[last] == 1).astype(np.int64) - self._is_regular(self._service, self._day)

    def _is_regular(self, service: IntArray, day: IntArray | int) -> BoolArray:
        return (self._first[service] <= day) & (day <= self._last[service]) & self._weekdays[service, (day - 1) % 7]

    def running(self, day: int) -> BoolArray:
        """By service."""
        runs = self._is_regular(np.arange(len(self.ids)), day)
        runs[self._service[(self._day == day) & (self._change != 0)]] ^= True
        return runs

    def choose(self, date: datetime.date | None, trips: IntArray) -> int:
        """The date if it has service; without one the first of the days with the most trips, given by service."""
        regular = np.flatnonzero(self._weekdays.any(axis=1) & (self._first <= self._last))
        bounds = np.concatenate([self._first[regular], self._last[regular], self._day])
        days = np.arange(bounds.min(), bounds.max() + 2) if len(bounds) else np.zeros(0, np.int64)
        origin = days[0] if len(days) else 0
        totals = np.bincount(self._day - origin, self._change * trips[self._service], len(days)).astype(float)
        for weekday in range(7):
            services = regular[self._weekdays[regular, weekday]]
            starts = np.bincount(self._first[services] - origin, trips[services], len(days))
            ends = np.bincount(self._last[services] + 1 - origin, trips[services], len(days))
            totals += np.cumsum(starts - ends) * ((days - 1) % 7 == weekday)
        if not len(served := days[totals > 0]):
            raise InputError("No trip runs on any day. Check service_id in trips.txt against the calendars.")
        busiest = int(days[totals.argmax()])
        if date is None:
            return busiest
        if (day := date.toordinal()) in served:
            return day
        weekdays = np.unique((served - 1) % 7)
        which = "" if len(weekdays) == 7 else f" ({', '.join(_WEEKDAYS[at].title() + 's' for at in weekdays)})"
        nearest = np.sort(served[np.argsort(np.abs(served - day), kind="stable")[:3]])
        raise InputError(
            f"No trip runs on {named(day)}. There is service on {count(len(served), 'day')} from {named(served[0])} "
            f"to {named(served[-1])}{which}; the nearest are {listed(map(named, nearest))}. "
            f"Choose one, or leave the date empty for the busiest, {named(busiest)}."
        )


def _days(table: Table, field: str) -> IntArray:
    days = parsed(table, field, _ordinal, "YYYYMMDD")
    table.reject(np.isnan(days), f"no {field}", "Fill the field.")
    return days.astype(np.int64)
