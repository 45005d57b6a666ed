"""A program that decodes a .mat file and prints its variables as an .npz archive. `mat_files` runs it.

SciPy's and HDF5's decoders trust the sizes and types that a file declares, so damage can crash them or make them fill
the memory. Here that costs only this process. It imports nothing from the package.

Structures and objects are flattened to dotted names, such as "sys.a". What cannot be read becomes a sentence, under
its name followed by "!".
"""

from __future__ import annotations

import io
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

Variable = tuple[str, Any]

_MERGED_FIELDS = ("Data_", "lti")
"""MATLAB and Octave keep part of an ss object one level down."""
_DEPTH = 5
_NO_EXTRA = "it needs the package mat-io: pip install 'monotrack-exact[matlab]'"


def _with_scipy(path: Path, size: int, why_no_objects: str) -> Iterator[Variable]:
    from scipy.io import matlab

    with path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 0:
            parts = [(name, io.BytesIO(path.read_bytes())) for name, _, _ in matlab.whosmat(file)]
        else:
            parts = matlab.varmats_from_mat(file)
    for name, part in parts:
        if name == "None":  # SciPy does not find an object's name
            yield "a saved object!", why_no_objects
        elif name:
            shape = next(shape for own, shape, _ in matlab.whosmat(part) if own == name)
            yield from _variable(name, shape, size, partial(matlab.loadmat, part, variable_names=[name]))


def _with_matio(path: Path, size: int) -> Iterator[Variable]:
    import matio

    for name, (shape, _) in matio.whosmat(path).items():
        load = partial(matio.load_from_mat, path, variable_names=[name], spmatrix=False)
        yield from _variable(name, shape, size, load)


def _variable(name: str, shape: tuple[int, ...], size: int, load: Callable[[], dict[str, Any]]) -> list[Variable]:
    if max(shape, default=0) > size:
        return [_too_large(name, size)]
    try:
        return list(_flattened(name, load()[name], size, _DEPTH))
    except MemoryError:
        return [(f"{name}!", "it unpacks to more than the limit on memory")]
    except Exception:
        return [(f"{name}!", "it is damaged, or of a kind that cannot be read")]


def _too_large(name: str, size: int) -> Variable:
    return f"{name}!", f"more than {size} rows or columns, which is the limit"


def _flattened(name: str, value: Any, size: int, depth: int) -> Iterator[Variable]:
    kind = getattr(value, "classname", None)
    fields = getattr(value, "properties", None)
    if kind in ("tf", "zpk", "frd"):
        yield f"{name}!", f"it is a {kind} object; save ss({name}) instead"
    elif type(value).__name__ == "MatlabOpaque" and fields is None:
        yield f"{name}!", _NO_EXTRA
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
    elif isinstance(value, np.ndarray) and (texts := _texts(value)) is not None:
        yield name, texts
    else:
        yield f"{name}!", "it is not one matrix, structure or ss object"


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


def main(path: Path, library: str, size: int, memory: int, seconds: int) -> None:
    __import__(library)
    _restrain(memory, seconds)
    if library == "matio":
        try:
            variables = dict(_with_matio(path, size))
        except Exception:  # some object that has nothing to do with the plant, perhaps
            variables = dict(_with_scipy(path, size, "mat-io cannot decode it"))
    else:
        variables = dict(_with_scipy(path, size, _NO_EXTRA))
    with zipfile.ZipFile(sys.stdout.buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in variables.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value.toarray() if hasattr(value, "toarray") else value, allow_pickle=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
