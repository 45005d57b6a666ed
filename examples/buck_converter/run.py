"""From a MATLAB script to C code that runs a buck converter. It needs a C compiler, and writes to the current folder.

docs/tutorial-controller.md explains each step.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

HERE = Path(__file__).resolve().parent
COMMANDS = [
    "tune buck.m --sample 1e-4 --reference 12 --settling-time 0.005 --input-limits 0:1 -o gain.json",
    "controller buck.m gain.json --sample 1e-4 --measure voltage -o controller.json",
    "margins buck.m controller.json --sample 1e-4 --vary Vin=20:28 --vary R=5:20 --vary L=10%",
    "controller buck.m controller.json --sample 1e-4 -o controller.c",
]

if (compiler := shutil.which("cc") or shutil.which("gcc")) is None:
    sys.exit("This example needs a C compiler named cc or gcc.")
for source in (HERE / "buck.m", HERE / "simulate.c"):
    if not Path(source.name).exists():  # a copy that you have edited stays
        shutil.copy(source, source.name)
for command in COMMANDS:
    print(f"\n$ monotrack {command}", flush=True)
    subprocess.run([sys.executable, "-m", "monotrack_exact", *command.split()], check=True)

subprocess.run([compiler, "-std=c99", "simulate.c", "-o", "simulate"], check=True)
samples = subprocess.run([Path("simulate").resolve()], check=True, capture_output=True, text=True).stdout
Path("samples.txt").write_text(samples)
seconds, reference, voltage, duty = np.loadtxt("samples.txt", unpack=True)
time = 1000 * seconds

figure = Figure(figsize=(8, 4.5), layout="constrained")
upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
upper.step(time, reference, "k--", where="post", linewidth=1, label="reference")
upper.plot(time, voltage, label="voltage")
upper.annotate("supply rises to 25 V", (15, 12.5), (15, 19), ha="center", arrowprops={"arrowstyle": "->"})
upper.set(ylabel="Volts", xlim=(0, 60))
upper.legend(loc="upper left")
lower.step(time, duty, "C1", where="post")
lower.text(39, 0.8, "clamped", ha="center")
lower.set(xlabel="Time (ms)", ylabel="Duty", ylim=(0, 1.1))
figure.savefig("buck.png", dpi=100)
print(f"\nThe voltage ends at {voltage[-1]:.2f} V. buck.png shows the whole run.")
