"""Any text, made safe for pdfLaTeX."""

from __future__ import annotations

import re
import unicodedata

_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    # A table's row would read these as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_LONG_WORD = re.compile(r"(\S{25,})")
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau upsilon "
    "varphi chi psi omega"
)
SYMBOLS = {
    **{chr(ord("α") + k): rf"\{name}" for k, name in enumerate(_GREEK.split())},
    **{chr(ord("Α") + k): rf"\{name.removeprefix('var').title()}" for k, name in enumerate(_GREEK.split())},
    **{greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)},
    **{digit: f"{{}}_{k}" for k, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"{{}}^{k}" for k, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    "≈": r"\approx",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "−": "-",
    "⁻": "{}^-",
    "∞": r"\infty",
    "√": r"\surd",
    "⊆": r"\subseteq",
    "∈": r"\in",
    "∩": r"\cap",
    "∅": r"\emptyset",
    "′": "{}'",
    "ᵀ": r"{}^\top",
    "→": r"\to",
    "×": r"\times",
    "±": r"\pm",
    "·": r"\cdot",
    "‖": r"\Vert",
}
del SYMBOLS["\u03a2"]  # the gap among the Greek capitals


def escaped(text: str) -> str:
    """Escape what TeX would act on, keep hyphens and commas from joining, and let very long words break."""
    words = _LONG_WORD.split(text)
    return "".join(breakable(word) if k % 2 else _characters(word) for k, word in enumerate(words))


def breakable(text: str) -> str:
    """Escape a text so that a line may end after any fifth character."""
    return "\\allowbreak%\n".join(_characters(text[k : k + 5]).replace(" ", r"\ ") for k in range(0, len(text), 5))


def text_width(text: str) -> int:
    """Estimate the width in digits, allowing for the characters that are shown by their code points."""
    return sum(1 if character < "ƀ" or character in SYMBOLS else 6 for character in text)


def declarations(source: str) -> str:
    """Give each character outside ASCII a meaning: a symbol, LaTeX's own, or failing those its code point."""
    lines = []
    for character in sorted(c for c in set(source) if not c.isascii()):
        code = f"{ord(character):04X}"
        if character in SYMBOLS:
            lines.append(rf"\DeclareUnicodeCharacter{{{code}}}{{\ensuremath{{{SYMBOLS[character]}}}}}")
        else:
            shown = "" if unicodedata.category(character) == "Cf" else rf"\mbox{{\tiny[U+{code}]}}\allowbreak"
            known = rf"\ifcsname u8:\detokenize{{{character}}}\endcsname"
            lines.append(rf"{known}\else\DeclareUnicodeCharacter{{{code}}}{{{shown}}}\fi")
    return "\n".join(lines)


def _characters(text: str) -> str:
    return re.sub(r"([-,'])(?=\1)", r"\1{}", "".join(_ESCAPES.get(character, character) for character in text))
