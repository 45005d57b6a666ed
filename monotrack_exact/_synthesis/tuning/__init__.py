"""Chooses a design for stated requirements. Floats search, and `tuner.py` proves what they propose.

A `TuningTask` is put into the plant's own units (`units`).
A `Layout` says which zeros are shown and how the modes are dealt.
For each layout, a point of real numbers fixes a loop (`loops`), whose `figures` give it a `score`, which is a table
of `terms`. The `search` races the layouts against each other with an `evolution` strategy, from the `starts` that it
guesses. The winner's rates get a `rounding`, and `rebuild` makes it exact.
"""
