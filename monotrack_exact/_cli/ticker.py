"""Shows the latest line of its input on the terminal, with the time so far, from the first second on.

It runs as a process of its own, because FLINT holds Python's lock for as long as it computes. It imports nothing of
the package, and it clears its line and ends when its input does, however the command ended.
"""

import shutil
import signal
import sys
import threading
import time

ERASE = "\r\x1b[K"


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start, stages = time.monotonic(), ["Working"]
    reader = threading.Thread(target=lambda: stages.extend(line.strip() for line in sys.stdin))
    reader.start()
    reader.join(1)
    if not reader.is_alive():
        return
    while reader.is_alive():
        line = f"{time.monotonic() - start:.0f} s  {stages[-1]}"[: shutil.get_terminal_size().columns - 1]
        print(ERASE + line, end="", file=sys.stderr, flush=True)
        reader.join(0.2)
    print(ERASE, end="", file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
