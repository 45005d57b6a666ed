"""The variables of a .mat file of any version, decoded in a process of its own by `mat_decoder`."""

from __future__ import annotations

import os
import struct
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from ..._errors import InputError
from ..._limits import MAX_STATES
from ..storage.files import tidy_on_interrupt
from .mat_decoder import EXIT_NO_LIBRARY, EXIT_NO_MEMORY
from .npz import Archive

_MEMORY = 256 * 2**20
_SECONDS = 10
"""What the decoder may spend on a small file. A large one gets more of both."""
_MEMORY_PER_BYTE = 4
_BYTES_PER_SECOND = 2**20
_WALL_TIME_FACTOR = 10
"""On a busy machine the decoder may wait this many times as long as it may compute."""

_HEADER = 128
"""From version 5 on, the header ends with the offset of the objects' data, the version and the byte order."""
_OBJECTS_OFFSET = slice(116, 124)
_VERSION_AT = 124
_BYTE_ORDER = slice(126, 128)
_VERSION_7_3 = 0x200
_TAG = 8
"""Each variable starts with its type and its length, of four bytes each."""

_VERSION_4_HEADER = 20
"""Five integers: the type, the rows, the columns, whether it is complex, and the length of the name."""
_VERSION_4_ITEM_BYTES = (8, 4, 4, 2, 2, 1)
"""By the tens of the type: double, single, int32, int16, uint16 and uint8."""
_VERSION_4_BIG_ENDIAN = 1000
"""The thousands of the type give the byte order: 0 is little-endian and 1 big-endian. Others are obsolete."""

_DAMAGED = "the file is cut short or damaged, or is not a .mat file"
_CANNOT_START = "cannot start the decoder for .mat files"


def read_mat(content: bytes) -> Archive:
    """Return the variables of a .mat file, with structures and objects flattened to dotted names."""
    decoder = _run_decoder(content, _library(content))
    if decoder.returncode == EXIT_NO_LIBRARY:
        raise InputError(f"{_CANNOT_START}: {decoder.stdout.decode(errors='replace')}")
    if decoder.returncode == EXIT_NO_MEMORY:
        raise InputError("it unpacks to more than the limit on memory")
    if decoder.returncode:
        raise InputError(_DAMAGED)
    return Archive(decoder.stdout)


def _run_decoder(content: bytes, library: str) -> subprocess.CompletedProcess[bytes]:
    """Return the finished process of `mat_decoder`, which has run on a copy of the file within the limits."""
    memory = _MEMORY + _MEMORY_PER_BYTE * len(content)
    seconds = _SECONDS + len(content) // _BYTES_PER_SECOND
    wall_seconds = _WALL_TIME_FACTOR * seconds
    search_path = os.pathsep.join(folder for folder in sys.path if folder and isinstance(folder, str))  # as import does
    environment = os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
    try:
        with tidy_on_interrupt(), TemporaryDirectory() as folder:
            copy = Path(folder, "copy.mat")
            copy.write_bytes(content)
            arguments = Path(__file__).with_name("mat_decoder.py"), copy, library, MAX_STATES, memory, seconds
            return subprocess.run(
                [sys.executable, "-P", "-Wignore", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                env=environment,
                timeout=wall_seconds,
            )
    except subprocess.TimeoutExpired:
        raise InputError(f"decoding it took more than {wall_seconds} s, which is the limit") from None
    except OSError as error:
        raise InputError(f"{_CANNOT_START}: {error.strerror}") from None


def _library(content: bytes) -> str:
    """Check the outline of the file, and name the library that reads it. SciPy starts faster, but reads no objects."""
    if content.startswith((b"# Created by Octave", b"Octave-1-", b"\x89HDF")):
        raise InputError("this is Octave's own format; save it again with: save -v7")
    if 0 in content[:4]:  # later versions start with text
        _check_version_4(content)
        return "scipy.io"
    order = {b"IM": "<", b"MI": ">"}.get(content[_BYTE_ORDER])
    if order is None:
        raise InputError(_DAMAGED)
    if struct.unpack_from(order + "H", content, _VERSION_AT)[0] == _VERSION_7_3:
        if not find_spec("matio"):
            raise InputError("version 7.3 needs the package mat-io: pip install 'monotrack-exact[matlab]'")
        return "matio"
    _check_version_5(content, order)
    has_objects = content[_OBJECTS_OFFSET].strip(b"\0 ")
    return "matio" if has_objects and find_spec("matio") else "scipy.io"


def _check_version_5(content: bytes, order: str) -> None:
    """Refuse a file whose variables do not end exactly where it does."""
    end = _HEADER
    while end + _TAG <= len(content):
        _, length = struct.unpack_from(order + "2I", content, end)
        if not length:
            break
        end += _TAG + length
    if end != len(content):
        raise InputError(_DAMAGED)


def _check_version_4(content: bytes) -> None:
    """The decoders stop quietly at the end of a file, so a truncated one would only seem to lack its last matrices."""
    end = 0
    while end + _VERSION_4_HEADER <= len(content):
        order = "<" if struct.unpack_from("<I", content, end)[0] < _VERSION_4_BIG_ENDIAN else ">"
        kind, nrows, ncols, is_complex, name_length = struct.unpack_from(order + "5I", content, end)
        precision = kind // 10 % 10
        if kind // _VERSION_4_BIG_ENDIAN > 1 or precision >= len(_VERSION_4_ITEM_BYTES) or not name_length:
            break
        numbers = nrows * ncols * (2 if is_complex else 1)
        end += _VERSION_4_HEADER + name_length + numbers * _VERSION_4_ITEM_BYTES[precision]
    if end != len(content):
        raise InputError(_DAMAGED)
