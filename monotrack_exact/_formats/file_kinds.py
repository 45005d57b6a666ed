"""Tells the kind of a file and decodes it, for plants and gains alike. Each reader is imported when it is needed."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from .._errors import InputError
from .csv_matrices.files import CSV_SUFFIXES
from .storage.files import read_bytes
from .storage.json_text import parse_json
from .storage.text import decode_text

_PROGRAMS = {".py": "a Python program", ".ipynb": "a Jupyter notebook", ".mlx": "a MATLAB live script"}
_SAVE_FROM_PYTHON = (
    "import json, pathlib, monotrack_exact as mt; "
    'pathlib.Path("plant.json").write_text(json.dumps(mt.Plant(system).to_dict()))'
)
_TRUSTED_SUFFIXES = (".json", ".toml", ".npz", ".mat", ".m", ".csv")
_FIRST_MEMBER_BYTES = 300
"""A zip file names its first member within this many bytes."""
_SIGNATURES = {rb"PK\x03\x04": ".npz", rb"MATLAB \d": ".mat", rb"[\xef\xbb\xbf\xfe\xff\0\s]*\{": ".json"}


def decoded(path: Path) -> tuple[str, Any]:
    """Return ("data", JSON or TOML data), ("variables", an Archive), ("script", a Script) or ("csv", None)."""
    if os.path.isdir(path):
        return "csv", None
    content, suffix = read_bytes(path), path.suffix.lower()
    if not content:
        raise InputError("the file is empty")
    if suffix in _PROGRAMS:
        raise InputError(_how_to_convert(path))
    if suffix not in _TRUSTED_SUFFIXES:
        suffix = _suffix_by_content(content) or suffix
    if suffix == ".json":
        return "data", parse_json(content)
    if suffix == ".toml":
        from .storage.toml_text import parse_toml

        return "data", parse_toml(content)
    if suffix == ".npz":
        from .archives.npz import Archive

        return "variables", Archive(content)
    if suffix == ".mat":
        from .archives.mat import read_mat

        return "variables", read_mat(content)
    if suffix == ".m":
        from .scripts import read_script

        return "script", read_script(decode_text(content), path.parent)
    if suffix in CSV_SUFFIXES:
        return "csv", None
    raise InputError("this kind of file cannot be read; use .json, .toml, .npz, .mat, .m, .csv or .xlsx")


def _suffix_by_content(content: bytes) -> str | None:
    """Return the suffix that a file which starts like this should have, if that can be told."""
    for signature, suffix in _SIGNATURES.items():
        if re.match(signature, content):
            is_other_zip = suffix == ".npz" and b".npy" not in content[:_FIRST_MEMBER_BYTES]  # such as a workbook
            return None if is_other_zip else suffix
    return None


def _how_to_convert(path: Path) -> str:
    kind = _PROGRAMS[path.suffix.lower()]
    if path.suffix.lower() == ".mlx":
        source, target = (str(each).replace('"', '""') for each in (path, path.with_suffix(".m")))
        return f'it is {kind}. Save it as a plain script, in MATLAB:\n    export("{source}", "{target}")'
    return (
        f"it is {kind}, which is never run. Add this line to it, with your model for `system`, and give plant.json:\n"
        f"    {_SAVE_FROM_PYTHON}"
    )
