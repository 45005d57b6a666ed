"""`load_design`: opens a saved design, and proves it again."""

from __future__ import annotations

import os

from .._errors import InputError, notice
from .._formats.designs.exact_json import check_decimals, member, read_matrix
from .._formats.designs.sampled_plant import KEY
from .._formats.designs.saved_file import SavedFile, reopened
from .._plant.model import Model
from .._present.reports.plant import STABILITY_WITHDRAWN
from .._present.reports.tuning import requirement_names
from .._verification.loop.unrounded import true_stability
from .._verification.proofs.certificate import Certificate, certify
from .._verification.requirements.check import RequirementCheck
from .results.design import Design
from .results.saving import file_path
from .results.sections import SECTIONS, Kept, Tuned, Withdrawn

_GAIN_KEYS = {"rational", "F", "G", "exact", "F_decimal", "G_decimal"}


_CORE_KEYS = {"format_version", "solvable", *_GAIN_KEYS, "modes", "poles", "plant", KEY}


def load_design(path: str | os.PathLike[str]) -> Design:
    """Return a design that was saved as JSON, after proving it again.

    Parameters
    ----------
    path : str or path
        A file that `Design.save`, `monotrack design -o` or `monotrack tune -o` wrote.

    Returns
    -------
    Design
        The design with its plant, and with all that the file claims of it.

    Raises
    ------
    InputError
        If the file cannot be read, or if a claim in it is false.

    Notes
    -----
    A claim that an earlier release made in good faith, and that does not hold, is withdrawn with a `Notice`. Keys that
    this release does not know are kept, and are named in the report as not proved.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> design = mt.design(mt.example("running"), rates=[-1, -2, -3])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "design.json")
    ...     _ = design.save(path)
    ...     mt.load_design(path).F == design.F
    True
    """
    with reopened(file_path(path), "design") as saved:
        model, data, proof = saved.model, saved.data, _proved(saved)
        findings = {kind: kind.proved_again(model, proof, data) for kind in SECTIONS if data.keys() & kind.keys}
    if unknown := [key for key in data if key not in _CORE_KEYS.union(*(kind.keys for kind in SECTIONS))]:
        findings[Kept] = saved.as_written(unknown)
    findings[Withdrawn] = _withdrawn(model, proof, findings.get(Tuned))
    return Design(model, proof, findings)


def _withdrawn(model: Model, proof: Certificate, reached: RequirementCheck | None) -> tuple[str, ...]:
    """Return the file's claims that do not hold, each with a notice. An earlier release saved them in good faith."""
    claims: list[str] = []
    if not true_stability(model, proof.F, as_rounded=True):
        notice(STABILITY_WITHDRAWN)
        claims.append("stable")
    if reached and reached.unmet:
        notice(
            f"The file's claim to meet {requirement_names(reached.unmet)} is withdrawn. Its proof left out a jump, an "
            "output that makes no step, the time between samples or sampling's digits. Run `tune` again."
        )
        claims += reached.unmet
    return tuple(claims)


def _proved(saved: SavedFile) -> Certificate:
    system, data = saved.model.system, saved.data
    F, G = saved.gain(data)
    modes = member(data, "modes", list)
    if len(modes) != system.p or not all(isinstance(own, list) and len(own) <= system.n for own in modes):
        raise InputError(f"modes: expected {system.p} lists of rates, one for each output")
    rates = tuple(tuple(read_matrix({"modes": [own]}, "modes").entries()) if own else () for own in modes)
    proof = certify(system, F, G, rates)
    if proof.modes != rates:
        raise InputError("modes: an output does not have every rate that is listed")
    check_decimals(data, F, G, proof.loop.poles)
    return proof
