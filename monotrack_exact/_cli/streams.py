"""Standard output and standard error as the command finds them: full, closed, or in a code page without Greek."""

import codecs
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

_SPELLINGS = {
    **dict.fromkeys("−–‐‑‒", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    "≈": "~",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "→": "->",
    "↦": "|->",
    "‖": "||",
    "√": "sqrt",
    "∞": "inf",
    "∈": "in",
    "∅": "{}",
    "∩": "cap",
    "⊆": "subset of",
    "⊥": "perp",
    "°": " deg",
    "\u0302": "_hat",
}


def spelt_out(text: str) -> str:
    """Write mathematical signs and Greek letters in ASCII, such as lambda for λ and ^-1 for ⁻¹."""
    parts, raised = [], False
    for character in text:
        was_raised, raised = raised, unicodedata.decomposition(character).startswith("<super>")
        if raised and not was_raised:
            parts.append("^")
        parts.append(_SPELLINGS.get(character) or _plain(character))
    return "".join(parts)


def _plain(character: str) -> str:
    base = unicodedata.normalize("NFKD", character)
    if unicodedata.name(base[0], "").startswith(("GREEK SMALL", "GREEK CAPITAL")):
        name = unicodedata.name(base[0]).split()[-1].lower().replace("lamda", "lambda")
        return name.title() if base[0].isupper() else name
    return "".join(_SPELLINGS.get(x, x) for x in base if x.isascii() or x == "−") or ascii(character)[1:-1]


def _on_unencodable(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, end = error.object, error.end
    while end < len(text) and text[end] in "¹²³":  # the rest of an exponent, which Western code pages do have
        end += 1
    return spelt_out(text[error.start : end]), end


class _Lost(BaseException):
    """Standard output failed. No library takes this for an error of its own. A closed pipe has no `cause` to tell."""

    def __init__(self, cause: str | None) -> None:
        super().__init__()
        self.cause = cause


class _Guarded:
    """A stream whose failure ends the command if it carries the `result`, and otherwise only loses a message."""

    def __init__(self, stream: TextIO, result: bool) -> None:
        self._stream, self._result = stream, result

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            with suppress(OSError):  # or Python tries again on exit, and reports that too
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if self._result:
                raise _Lost(None if isinstance(error, BrokenPipeError) else error.strerror) from None
        return len(text)


@contextmanager
def guarded_streams(exit_code: int) -> Iterator[None]:
    """End with one line and this exit code if the result cannot be written. A closed pipe needs no line."""
    codecs.register_error("spelt_out", _on_unencodable)
    original, is_closed = (sys.stdout, sys.stderr), sys.stdout is None
    with open(os.devnull, "w", encoding="utf-8") as nowhere:
        streams = [stream or nowhere for stream in original]
        for stream in streams:
            if hasattr(stream, "reconfigure"):
                # A pipe would get the locale's code page, which may lack the mathematical signs and the user's names.
                chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
                stream.reconfigure(encoding=None if chosen else "utf-8", errors="spelt_out")
        sys.stdout, sys.stderr = _Guarded(streams[0], result=True), _Guarded(streams[1], result=False)
        try:
            if is_closed:
                raise _Lost("it is closed")
            yield
        except _Lost as lost:
            if lost.cause:
                print(f"Error: cannot write to standard output: {lost.cause}", file=sys.stderr)
            raise SystemExit(exit_code) from None
        finally:
            sys.stdout, sys.stderr = original
