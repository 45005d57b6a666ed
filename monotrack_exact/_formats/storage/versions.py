"""The version of the files that we save, and the refusal of later ones."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ..._errors import InputError
from ..._wording import quoted

FORMAT_VERSION = 1


def check_version(data: Mapping[str, Any]) -> None:
    """Refuse a saved design whose format may mean something that this release does not know."""
    if "format_version" not in data:
        return
    version = data["format_version"]
    text = str(version.item() if getattr(version, "size", 0) == 1 else version).removesuffix(".0")
    if not re.fullmatch("[1-9][0-9]{0,8}", text):
        raise InputError(f"format_version: expected a whole number from 1, not {quoted(text)}")
    if int(text) > FORMAT_VERSION:
        raise InputError(
            f"its format_version is {text}, and this release reads up to {FORMAT_VERSION}; upgrade monotrack-exact"
        )
