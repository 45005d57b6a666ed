"""Shows the stage of work that takes over a second, on a terminal only."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .._progress import listening
from . import ticker


@contextmanager
def progress_on_terminal() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    command = [sys.executable, "-I", "-S", "-X", "utf8", ticker.__file__]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, encoding="utf-8") as process,
        listening(lambda description: print(description, file=process.stdin, flush=True)),
    ):
        yield
