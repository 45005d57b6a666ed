"""A design in doubles, as a .mat, .m or .npz file. The same design always gives the same bytes."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from ..._algebra.floats import Floats, to_floats
from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.decimals import exact_text
from ..._errors import InputError
from ..._plant.model import Model
from ..storage.versions import FORMAT_VERSION

_MAT_HEADER = b"MATLAB 5.0 MAT-file, written by monotrack-exact".ljust(116)  # in place of the time of writing
_DOUBLE_BITS = 53


@dataclass(frozen=True)
class Export:
    """`stable`, `bounds` and `offsets` are what is proved of the loop under F and G as doubles."""

    model: Model
    F: RealMatrix
    G: RealMatrix
    stable: bool
    bounds: Sequence[fmpq] | None
    offsets: Sequence[fmpq] | None

    @property
    def gains(self) -> dict[str, RealMatrix]:
        return {"F": self.F, "K": -self.F, "G": self.G}

    @property
    def matrices(self) -> dict[str, Matrix]:
        return {letter: getattr(self.model.system, letter) for letter in "ABCD"}

    @property
    def rounding(self) -> dict[str, Matrix]:
        """What is not proved is left out."""
        rows = {"stable": [fmpq(int(self.stable))], "bounds": self.bounds, "offsets": self.offsets}
        return {key: QQ.from_rows([row]) for key, row in rows.items() if row is not None}


def doubles(matrix: RealMatrix, name: str) -> Floats:
    try:
        return to_floats(matrix) + 0.0  # no −0
    except OverflowError:
        raise InputError(f"{name} has an entry beyond the range of doubles; a .json file holds it exactly") from None


def time_base(model: Model) -> float | bool:
    """Return 0.0 in continuous time, and else the period as a double, or True if there is none."""
    if model.period and not 2.0**-1022 <= float(min(model.period, fmpq(2) ** 1023)) < 2.0**1023:
        raise InputError("the period is beyond the range of doubles; a .json file holds it exactly")
    return float(model.period) if model.period else model.system.discrete or 0.0


def npz_bytes(export: Export) -> bytes:
    model = export.model
    rounding = {f"rounding_{key}": doubles(row, key)[0] for key, row in export.rounding.items()}
    arrays: dict[str, Any] = {
        **{name: doubles(matrix, name) for name, matrix in (export.gains | export.matrices).items()},
        "dt": time_base(model),
        "name": model.name,
        "states": model.states,
        "inputs": model.inputs,
        "outputs": model.outputs,
        **rounding,
        "rounding_stable": export.stable,
        "format_version": FORMAT_VERSION,
    }
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def mat_bytes(export: Export) -> bytes:
    from scipy.io import savemat

    def converted(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: converted(key, field) for key, field in value.items()}
        if isinstance(value, tuple):
            return np.array(value, dtype=object)
        return value if isinstance(value, str) else doubles(value, name)

    variables = _matlab_variables(export) | {"format_version": QQ.from_rows([[FORMAT_VERSION]])}
    savemat(file := io.BytesIO(), converted("", variables), oned_as="column")
    return _MAT_HEADER + file.getvalue()[len(_MAT_HEADER) :]


def script_text(export: Export, remarks: str) -> str:
    """`remarks` become the comment at the top."""
    variables = _matlab_variables(export)
    paragraphs = [
        "\n".join(f"% {line}".rstrip() for line in remarks.splitlines()),
        *("\n".join(_assignments(name, value)) for name, value in variables.items()),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _matlab_variables(export: Export) -> dict[str, Any]:
    """The plant is a struct, so that loading the file leaves the user's own A, B, C and D alone."""
    model = export.model
    plant = {
        **export.matrices,
        "Ts": QQ.from_rows([[-1 if time_base(model) is True else model.period or 0]]),
        "Name": model.name,
        "StateName": model.states,
        "InputName": model.inputs,
        "OutputName": model.outputs,
    }
    return {**export.gains, "plant": plant, "rounding": export.rounding}


def _assignments(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield f"{name} = struct();"
        for key, field in value.items():
            yield from _assignments(f"{name}.{key}", field)
    elif isinstance(value, tuple):
        yield f"{name} = {{{'; '.join(map(_string, value))}}};"
    else:
        yield f"{name} = {_string(value) if isinstance(value, str) else _literal(value, name)};"


def _string(text: str) -> str:
    """In single quotes neither MATLAB nor Octave knows any escape but the doubled quote."""
    return "'" + text.replace("'", "''") + "'"


def _literal(matrix: RealMatrix, name: str) -> str:
    """Exact entries if MATLAB turns each into the nearest double, as it does a quotient of two doubles."""
    if not (exact := matrix.rational) or not all(map(_is_short, exact.entries())):
        rows = [[repr(float(x)).removesuffix(".0") for x in row] for row in doubles(matrix, name)]
    else:
        rows = [list(map(exact_text, row)) for row in exact.tolist()]
    if len(rows) == 1:
        return rows[0][0] if len(rows[0]) == 1 else f"[{', '.join(rows[0])}]"
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "[\n" + "".join(f"    {', '.join(map(str.rjust, row, widths))}\n" for row in rows) + "]"


def _is_short(entry: fmpq) -> bool:
    bits = entry.height_bits()
    return bits <= _DOUBLE_BITS or (bits < 1000 and entry.q > 1 and "/" not in exact_text(entry))
