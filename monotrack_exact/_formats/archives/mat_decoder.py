"""A program that decodes a .mat file and prints its variables as an .npz archive. `mat` runs it.

SciPy's and HDF5's decoders trust the sizes and types that a file declares, so damage can crash them or make them fill
the memory. Here that costs only this process. It imports nothing from the package.

Structures and objects are flattened to dotted names, such as "sys.a" and "G.num{1,2}". What cannot be read becomes
a sentence, under its name followed by "!", or by "!!" if it is an object of unknown class.
"""

from __future__ import annotations

import io
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

Variable = tuple[str, Any]

EXIT_NO_LIBRARY = 10
"""A library could not be imported. The reason is printed in place of the archive."""
EXIT_NO_MEMORY = 11

_MERGED_FIELDS = ("Data_", "lti", "poly")
"""MATLAB and Octave keep part of a model one level down."""
_CELL_FIELDS = (".num", ".den", ".z", ".p")
"""A transfer function has a cell for each output and input."""
_OTHER_MODELS = ("idpoly", "idproc", "idtf", "idgrey", "genss", "uss", "mechss")
"""MATLAB's `ss` converts these."""
_DEPTH = 5
"""How far structures inside structures are followed."""
_NO_EXTRA = "it needs the package mat-io: pip install 'monotrack-exact[matlab]'"


def _with_scipy(path: Path, size: int, why_no_objects: str) -> Iterator[Variable]:
    """Yield the variables as SciPy reads them, one at a time, so that a damaged one spoils no other."""
    from scipy.io import matlab

    def load(name: str, part: io.BytesIO) -> Iterator[Variable]:
        shape = ()
        with suppress(TypeError):  # SciPy 1.18 finds an object's name, but fails on its shape
            shape = next(shape for own, shape, _ in matlab.whosmat(part) if own == name)
        if max(shape, default=0) > size:
            yield _too_large(name, size)
        elif isinstance(value := matlab.loadmat(part, variable_names=[name])[name], matlab.MatlabOpaque):
            yield f"{name}!!", why_no_objects
        else:
            yield from _flattened(name, value, size, _DEPTH)

    whole = io.BytesIO(path.read_bytes())
    version = matlab.matfile_version(whole)[0]
    if version == 2:
        raise NotImplementedError("SciPy does not read version 7.3")
    parts = matlab.varmats_from_mat(whole) if version else [(name, whole) for name, _, _ in matlab.whosmat(whole)]
    for name, part in parts:
        if name == "None":  # before 1.18, SciPy does not find an object's name
            yield "a saved object!", why_no_objects
        elif name:
            yield from _or_reason(name, load(name, part))


def _with_matio(path: Path, size: int, together: bool) -> Iterator[Variable]:
    """Yield the variables as mat-io reads them: `together` in one call, or with a call for each.

    Each call decodes the data of all objects again, so one call is much faster, but a damaged variable spoils it.
    """
    import matio

    def loaded(names: list[str]) -> Any:
        return matio.load_from_mat(path, variable_names=names, raw_data=True, spmatrix=False)

    def load(name: str) -> Iterator[Variable]:
        yield from _flattened(name, (values or loaded([name]))[name], size, _DEPTH)

    fits = {name: max(shape, default=0) <= size for name, (shape, _) in matio.whosmat(path).items()}
    values = loaded([name for name in fits if fits[name]]) if together and any(fits.values()) else None
    for name in fits:
        if fits[name]:
            yield from _or_reason(name, load(name))
        else:
            yield _too_large(name, size)


def _or_reason(name: str, parts: Iterator[Variable]) -> list[Variable]:
    """A variable that cannot be read matters only if the plant needs it."""
    try:
        return list(parts)
    except MemoryError:
        return [(f"{name}!", "it unpacks to more than the limit on memory")]
    except Exception:
        return [(f"{name}!", "it is damaged, or of a kind that cannot be read")]


def _too_large(name: str, size: int) -> Variable:
    return f"{name}!", f"more than {size} rows or columns, which is the limit"


def _flattened(name: str, value: Any, size: int, depth: int) -> Iterator[Variable]:
    """Yield the arrays in a value under their dotted names, or the reason why a part cannot be read."""
    kind = getattr(value, "classname", None)
    fields = getattr(value, "properties", None)
    if kind == "frd":
        yield f"{name}!", "it is a frequency response; fit a model to it, and save that"
    elif kind in _OTHER_MODELS:
        yield f"{name}!", f"it is a model of class {kind}; convert it in MATLAB with: {name} = ss({name});"
    elif kind == "string" and isinstance(fields, dict):
        from matio.utils.converters.matstring import mat_to_string

        strings = mat_to_string(fields, byte_order="<" if sys.byteorder == "little" else ">")
        yield name, np.array(strings.tolist(), dtype=str)
    elif kind == "duration" and isinstance(fields, dict):
        milliseconds = np.asarray(fields["millis"])  # they carry the rounding error of a product with 1000
        yield name, np.array([float(f"{x / 1000:.15g}") for x in milliseconds.flat]).reshape(milliseconds.shape)
    elif type(value).__name__ == "MatlabOpaque" and fields is None:
        yield f"{name}!!", _NO_EXTRA
    elif isinstance(fields, dict) or (isinstance(value, np.ndarray) and value.dtype.names and value.size == 1):
        fields = fields or {field: value.flat[0][field] for field in value.dtype.names}
        for field, item in fields.items() if depth else ():
            inner = name if field in _MERGED_FIELDS else f"{name}.{field.rstrip('_') if kind else field}"
            yield from _flattened(inner, item, size, depth - 1)
    elif max(getattr(value, "shape", ()), default=0) > size:
        yield _too_large(name, size)
    elif hasattr(value, "toarray"):
        if hasattr(value, "check_format"):
            value.check_format()
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcU":
        yield name, value
    elif name.endswith(_CELL_FIELDS) and isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 2:
        for (i, j), cell in np.ndenumerate(value):
            yield from _flattened(f"{name}{{{i + 1},{j + 1}}}", cell, size, depth)
    elif isinstance(value, np.ndarray) and (texts := _texts(value)) is not None:
        yield name, texts
    else:
        yield f"{name}!", "it is a cell array, an array of structures or of models, or a function"


def _texts(cells: Any) -> Any:
    """Return a cell array of texts as an array of strings, and None for anything else."""
    items = [np.asarray(cell) for cell in cells.flat]
    if all(item.size == 0 or (item.size == 1 and item.dtype.kind == "U") for item in items):
        return np.array([str(item.item()) if item.size else "" for item in items], dtype=str).reshape(cells.shape)
    return None


def _restrain(memory: int, seconds: int) -> None:
    """Allow this much beyond what the libraries already take, where the system can enforce it."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        memory += int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))


def _decoded(path: Path, library: str, size: int) -> dict[str, Any]:
    if library != "matio":
        return dict(_with_scipy(path, size, _NO_EXTRA))
    # The trouble may be an object that has nothing to do with the plant.
    with suppress(Exception):
        return dict(_with_matio(path, size, together=True))
    with suppress(NotImplementedError):
        return dict(_with_scipy(path, size, "mat-io cannot decode it"))
    return dict(_with_matio(path, size, together=False))


def main(path: Path, library: str, size: int, memory: int, seconds: int) -> None:
    __import__(library)
    _restrain(memory, seconds)
    variables = _decoded(path, library, size)
    with zipfile.ZipFile(sys.stdout.buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in variables.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value.toarray() if hasattr(value, "toarray") else value, allow_pickle=False)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
    except ImportError as error:
        sys.stdout.buffer.write(f"{type(error).__name__}: {error}".encode())
        sys.exit(EXIT_NO_LIBRARY)
    except MemoryError:
        sys.exit(EXIT_NO_MEMORY)
