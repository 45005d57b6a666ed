"""A controller with its clamp in python-control, around a servo with dry friction and a noisy encoder.

No proof covers friction or noise, so they are simulated. It writes servo.png to the current folder.
"""

import control
import numpy as np
from matplotlib.figure import Figure

import monotrack_exact as mt

PERIOD, NOISE, FRICTION = 0.05, 0.002, 0.1

servo = mt.example("servo").sampled(PERIOD)
design = mt.tune(servo, reference=[1], input_limits=[2], shape="monotonic")
made = mt.controller(servo, design, measure=["position"], noise={"position": NOISE})
A, B = (np.array(matrix, dtype=float) for matrix in (servo.A, servo.B))


def move(_time, state, given, _parameters):
    return A @ state + B @ [given[0] - FRICTION * np.tanh(state[1] / 0.02)]


def measure(_time, state, given, _parameters):
    return [state[0] + given[1], state[0]]


rig = control.NonlinearIOSystem(
    move, measure, inputs=["force", "noise"], outputs=["position", "true_position"], states=2, dt=PERIOD
)
loop = control.interconnect(
    [rig, made.to_control(clamped=True)], inputs=["position_ref", "noise"], outputs=["true_position", "force"]
)

# The second step is four times the one that the design was made for, so the clamp acts.
set_points = np.repeat([1.0, -3.0, -2.0], 300)
times = PERIOD * np.arange(len(set_points))
noise = np.random.default_rng(0).normal(scale=NOISE, size=len(times))
position, force = control.input_output_response(loop, times, [set_points, noise]).outputs

figure = Figure(figsize=(8, 4.5), layout="constrained")
upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
upper.step(times, set_points, "k--", where="post", linewidth=1, label="set point")
upper.plot(times, position, label="position")
upper.legend()
lower.step(times, force, "C1", where="post")
lower.set(xlabel="Time", ylabel="Force")
figure.savefig("servo.png", dpi=100)
print(f"The position ends at {position[-1]:.3f}, for a set point of {set_points[-1]:g}. servo.png shows the whole run.")
