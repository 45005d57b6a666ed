"""Symbols' names in LaTeX, as an author would write them. Different names never print alike."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|varepsilon|zeta|eta|theta|vartheta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|"
    "upsilon|phi|varphi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega|ell"
)
_SUBSCRIPTED = re.compile(rf"({_GREEK}|[A-Za-z])([A-Za-z]?\d*)((?:_[A-Za-z0-9]+)*)", re.ASCII)
_WORD = re.compile(r"([A-Za-z]+)(\d*)((?:_[A-Za-z0-9]+)*)", re.ASCII)


def spellings(names: Iterable[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Return each name's LaTeX. One that would look like an earlier one, or like one `taken`, is set as typed."""
    found, used = dict[str, str](), set(taken)
    for name in dict.fromkeys(names):
        usual = _usual(name)
        found[name] = usual if usual and usual not in used else _as_typed(name)
        used.add(found[name])
    return found


def _usual(name: str) -> str | None:
    """kc is k with the subscript c, and so on for omega_n, γ1 and k2_1. A longer word stays whole."""
    first = unicodedata.name(unicodedata.normalize("NFKC", name[:1] or " ")[0], "")
    if letter := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", first):
        word = letter[2].lower().replace("lamda", "lambda")
        name = (word.title() if letter[1] == "CAPITAL" else word) + name[1:]
    if not (match := _SUBSCRIPTED.fullmatch(name) or _WORD.fullmatch(name)):
        return None
    head, indices = match[1], filter(None, (match[2] + match[3]).split("_"))
    if re.fullmatch(_GREEK, head):
        head = "\\" + head
    elif len(head) > 1:
        head = rf"\mathit{{{head}}}"
    subscript = ",".join(map(_index, indices))
    return head + (f"_{{{subscript}}}" if subscript else "")


def _index(text: str) -> str:
    """Return one part of a subscript: a Greek letter by its name, a word upright, and anything else as it is."""
    if greek := re.fullmatch(rf"({_GREEK})(\d*)", text):
        return f"\\{greek[1]} {greek[2]}".rstrip()
    return text if sum(map(str.isalpha, text)) < 2 else rf"\mathrm{{{text}}}"


def _as_typed(name: str) -> str:
    """A character that is no ASCII letter, digit or underscore is given by its code point."""
    text = re.sub(r"\W", lambda match: f"(U+{ord(match[0]):04X})", name, flags=re.ASCII)
    return r"\mathtt{" + text.replace("_", r"\_") + "}"
