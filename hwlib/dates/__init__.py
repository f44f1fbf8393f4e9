"""Tenors, business-day calendars, day counts and schedules, on arrays of `datetime64[D]`."""

from hwlib.dates.calendars import Calendar
from hwlib.dates.day_counts import DAY_COUNTS, model_time, year_fraction
from hwlib.dates.schedules import Periods, backward_periods
from hwlib.dates.tenors import Tenor, add_months

__all__ = [
    "DAY_COUNTS",
    "Calendar",
    "Periods",
    "Tenor",
    "add_months",
    "backward_periods",
    "model_time",
    "year_fraction",
]
