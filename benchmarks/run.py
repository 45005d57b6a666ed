"""Runs every benchmark beside its baseline, and writes the tables into docs/performance.md.

    pip install ".[benchmark]" && python benchmarks/run.py

Sage is optional: `pip install passagemath-modules passagemath-flint`, here or for the Python that SAGE_PYTHON names.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "performance.md"
OUR_LIMIT, SYMPY_LIMIT = 300, 45

COMPARISONS = [
    ("`design`, n = 200, m = 50", "design 200 50", "NumPy", "float_design 200 50"),
    ("`design`, n = 40, m = 4", "design 40 4", "SymPy", "sympy_design 40 4"),
    ("`design`, n = 100, m = 4", "design 100 4", "NumPy", "float_design 100 4"),
    ("Irrational zeros, n = 4", "design_irrational 4", "SymPy", "sympy_irrational 4"),
    ("Irrational zeros, n = 30", "design_irrational 30", "", ""),
    ("Irrational zeros, dense, n = 30, m = 3, fewest modes", "design_square 30", "", ""),
    ("F(λ), n = 30, m = 4", "formula 30 4", "SymPy", "sympy_formula 30 4"),
    ("Least-degree basis, n = 30, m = 4", "basis 30 4", "Sage", "sage_basis 30 4"),
    ("Boeing 767, n = 55, fewest modes", "design_published ctdsx_1_09_b767", "", ""),
    ("Distillation tower, n = 82, fewest modes", "design_published compleib_bdt2", "", ""),
    ("CD player, n = 120, fewest modes", "design_published compleib_cdp", "", ""),
    ("`analyze`, CD player", "analyze plants/compleib_cdp.json", "SLICOT", "slicot_zeros plants/compleib_cdp.json"),
    ("`analyze`, space station, n = 270", "analyze user-files/iss.mat", "SLICOT", "slicot_zeros user-files/iss.mat"),
    ("`monotrack design running`", "command design running", "", ""),
    ("`monotrack --help`", "command --help", "", ""),
]
GROWTH = [
    (20, 5, 3),
    (50, 12, 3),
    (100, 25, 3),
    (400, 100, 3),
    (100, 40, 5),
    (100, 40, 10),
    (100, 40, 20),
]


def measure(case):
    """Return the time, the memory and the outcome as text: the median of three runs, or one run if it is slow."""
    python = os.environ.get("SAGE_PYTHON", sys.executable) if case.startswith("sage") else sys.executable
    limit, runs = SYMPY_LIMIT if case.startswith("sympy") else OUR_LIMIT, []
    while not runs or (len(runs) < 3 and runs[0]["seconds"] < 3):
        try:
            done = subprocess.run(
                [python, HERE / "cases.py", *case.split()], capture_output=True, timeout=limit, check=False
            )
        except subprocess.TimeoutExpired:
            return f"over {limit} s", "", "no answer"
        if done.returncode:
            print(done.stderr.decode(), file=sys.stderr)
            return "", "", "did not run"
        runs.append(json.loads(done.stdout))
    median = sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]
    print(case, median, file=sys.stderr)
    seconds = median["seconds"]
    return f"{seconds:.{2 if seconds < 1 else 3}g} s", f"{median['megabytes']:.0f} MB", median["outcome"]


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def comparisons():
    rows = []
    for work, ours, name, theirs in COMPARISONS:
        seconds, memory, outcome = measure(ours)
        their_seconds, _, their_outcome = measure(theirs) if theirs else ("", "", "")
        memory = "" if ours.startswith("command") else memory
        rows.append([work, seconds, memory, outcome, f"{name} {their_seconds}".strip(), their_outcome])
    return table(["Work", "Time", "Memory", "Answer", "Baseline", "Its answer"], rows)


def growth():
    rows = []
    for sizes in GROWTH:
        arguments = " ".join(map(str, sizes))
        their_seconds, _, their_outcome = measure(f"float_design {arguments}")
        rows.append([*sizes, *measure(f"design {arguments}"), their_seconds, their_outcome])
    return table(["n", "m", "p", "Time", "Memory", "Answer", "NumPy", "Its answer"], rows)


def main():
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    for part in (comparisons, growth):
        start, end, body = f"<!-- {part.__name__} -->", f"<!-- end of {part.__name__} -->", part()
        before, _, after = re.split(f"{start}|{end}", PAGE.read_text(encoding="utf-8"))
        PAGE.write_text(f"{before}{start}\n{body}\n{end}{after}", encoding="utf-8")
        print(body, end="\n\n")


if __name__ == "__main__":
    main()
