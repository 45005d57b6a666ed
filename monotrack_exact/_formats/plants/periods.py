"""A period that stands loose among a file's variables, and so may or may not be the plant's."""

from __future__ import annotations

import warnings

from ..._errors import TimeBaseNotice
from ..._wording import option, spelt

PERIOD_NAMES = ("dt", "ts", "t_s", "tsam")
"""In lower case."""


def notice_time_base(assumption: str) -> None:
    """Tell what was assumed about the time base, and how to declare it."""
    declare = spelt(option("dt"), "Plant(plant, dt=…)")
    warnings.warn(f"{assumption}; {declare} declares the time base.", TimeBaseNotice, stacklevel=3)
