"""`load_design`: opens a saved design, and proves it again."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from typing import Any

from .._errors import InputError, Undecided, located, notice
from .._formats.designs.exact_json import check_decimals, member, read_matrix, read_product_gain
from .._formats.designs.sampled_plant import KEY, with_origin
from .._formats.file_kinds import check_version
from .._formats.plants.mapping import saved_model
from .._formats.storage.files import read_bytes
from .._formats.storage.json_text import parse_json
from .._formats.storage.text import decode_text
from .._plant.model import Model
from .._present.reports.plant import STABILITY_WITHDRAWN
from .._present.reports.tuning import requirement_names
from .._verification.loop.unrounded import true_stability
from .._verification.proofs.certificate import Certificate, certify
from .._verification.requirements.reached import Reached
from .results.design import Design
from .results.saving import SUFFIXES, file_path
from .results.sections import SECTIONS, Kept, Tuned, Withdrawn

_GAIN_KEYS = {"rational", "F", "G", "exact", "F_decimal", "G_decimal"}


_CORE_KEYS = {"format_version", "solvable", *_GAIN_KEYS, "modes", "poles", "plant", KEY}


def load_design(path: str | os.PathLike[str]) -> Design:
    """Open a design that was saved as JSON, and prove it again. A file that does not pass is an InputError."""
    source = file_path(path)
    with located(str(source)):
        if source.suffix.lower() in SUFFIXES[1:]:
            raise InputError("only a .json file holds a design exactly; verify takes the gain in a .mat, .m or .npz")
        content = read_bytes(source)
        data = parse_json(content)
        if isinstance(data, dict) and data.get("format") == "controller":
            raise InputError("it is a saved controller, not a saved design; load_controller opens it")
        if not isinstance(data, dict) or "format_version" not in data or data.get("solvable") is not True:
            raise InputError("it is not a saved design")
        if data.get("format") == "verdict" and "rational" not in data:
            raise InputError("it is a saved verdict, not a saved design; load opens its plant")
        check_version(data)
        with located("the saved design is damaged or has been changed"):
            plant = member(data, "plant", dict)
            with located("plant"):
                model = saved_model(plant)
            model = with_origin(model, data)
            proof = _proved(data, model)
            findings = {kind: kind.proved_again(model, proof, data) for kind in SECTIONS if data.keys() & kind.keys}
        if unknown := [key for key in data if key not in _CORE_KEYS.union(*(kind.keys for kind in SECTIONS))]:
            with suppress(ValueError):  # `data` has its numbers as text, and these must come back as they were
                data = json.loads(decode_text(content, keeps_names=True))
            findings[Kept] = {key: data[key] for key in unknown}
        findings[Withdrawn] = _withdrawn(model, proof, findings.get(Tuned))
        return Design(model, proof, findings)


def _withdrawn(model: Model, proof: Certificate, reached: Reached | None) -> tuple[str, ...]:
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


def _proved(data: dict[str, Any], model: Model) -> Certificate:
    system = model.system
    if member(data, "rational", bool):
        F, G = read_matrix(data, "F"), read_matrix(data, "G")
    else:
        F, G = read_product_gain(member(data, "exact", dict))  # type: ignore[assignment]
    if ("exact" in data) == ("F" in data or "G" in data):
        raise InputError("it holds its gain twice")
    if (F.shape, G.shape) != ((system.m, system.n), (system.m, system.p)):
        raise InputError(f"this plant needs a {system.m}×{system.n} F and a {system.m}×{system.p} G")
    modes = member(data, "modes", list)
    if len(modes) != system.p or not all(isinstance(own, list) and len(own) <= system.n for own in modes):
        raise InputError(f"modes: expected {system.p} lists of rates, one for each output")
    rates = tuple(tuple(read_matrix({"modes": [own]}, "modes").entries()) if own else () for own in modes)
    try:
        proof = certify(system, F, G, rates)
    except Undecided as failure:
        raise InputError(str(failure).partition(": ")[2].rstrip(".") or str(failure)) from None
    if proof.modes != rates:
        raise InputError("modes: an output does not have every rate that is listed")
    check_decimals(data, F, G, proof.loop.poles)
    return proof
