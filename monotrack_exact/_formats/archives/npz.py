"""The arrays of an .npz file. Each is unpacked only when asked for, after its header has passed the limits."""

from __future__ import annotations

import io
import math
import struct
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._errors import InputError, located
from ..._limits import MAX_STATES
from ..values.arrays import check_shape

_MAX_ARRAY_BYTES = 32 * MAX_STATES**2
"""Enough for the largest matrix of the widest numbers, which are complex long doubles."""
_HEADER_BYTES = 2**14
_LONGEST_REASON = 200
_LAST_RECORD = b"PK\5\6"
_COUNT_OFFSET = 10
"""Where the last record of a zip file keeps the number of members."""
_TOO_MANY_TO_COUNT = 0xFFFF


class Archive(Mapping[str, Any]):
    """Arrays by name. Under a name that ends in "!" the .mat decoder leaves the reason why it could not read one."""

    def __init__(self, content: bytes) -> None:
        with _damage_reported():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
            names = {info.filename.removesuffix(".npy"): info for info in self._zip.infolist()}
            self._objects = {name[:-1] for name in names if name.endswith("!!")}
            self._members = {name[:-1] if name.endswith("!!") else name: info for name, info in names.items()}
            # zipfile does not compare its count with the one in the last record, and damage can hide a matrix.
            (count,) = struct.unpack_from("<H", content, content.rindex(_LAST_RECORD) + _COUNT_OFFSET)
            if count not in (len(self), _TOO_MANY_TO_COUNT):
                raise ValueError("members are missing")
            for info in self._members.values():
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError("it is compressed in a way that NumPy does not use")
                self._zip.open(info).close()  # compares the two copies of the name

    def __iter__(self) -> Iterator[str]:
        return (name.removesuffix("!") for name in self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, name: object) -> bool:
        return name in self._members or f"{name}!" in self._members

    def __getitem__(self, name: str) -> Any:
        if name not in self._members:
            raise InputError(f"{name}: {self.reason(name)}")
        with located(name):
            return self._array(self._members[name])

    @property
    def unread(self) -> list[str]:
        """The variables that could not be decoded."""
        return [name.removesuffix("!") for name in self._members if name.endswith("!")]

    def is_undecoded_object(self, name: str) -> bool:
        """Whether it is a MATLAB object for which there was no decoder, which the decoder marks with a second "!"."""
        return f"{name}!" in self._objects

    def reason(self, name: str) -> str:
        """Return why an `unread` variable could not be decoded."""
        return " ".join(str(self._array(self._members[f"{name}!"])).split())[:_LONGEST_REASON]

    def _array(self, info: zipfile.ZipInfo) -> Any:
        with _damage_reported(), self._zip.open(info) as member:
            start = io.BytesIO(member.read(_HEADER_BYTES))
            first_version = np.lib.format.read_magic(start) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
            shape, _, dtype = header(start)
            check_shape(shape)
            if dtype.hasobject:
                raise InputError("it holds pickled Python objects, which are never loaded; save numbers or strings")
            if dtype.kind not in "biufcU":
                raise InputError(f"expected numbers, not {dtype.name}")
            if max(info.file_size, math.prod(shape) * dtype.itemsize) > _MAX_ARRAY_BYTES + _HEADER_BYTES:
                raise InputError(f"it unpacks to more than {_MAX_ARRAY_BYTES // 10**6} MB, which is the limit")
            member.seek(0)
            array = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # reaching the end also tests the checksum
                raise ValueError("more data than the header declares")
            if dtype.kind == "U":
                array.tobytes().decode("utf-32-be" if dtype.str[0] == ">" else "utf-32-le")
            return array


@contextmanager
def _damage_reported() -> Iterator[None]:
    """zipfile, zlib and NumPy's header parser raise a dozen kinds of exception on damaged bytes."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise InputError("the file is cut short or damaged, or is not an .npz archive") from None
