"""MATLAB and Octave scripts, parsed and never run. docs/reference/matlab-scripts.md says what is followed.

`lexer` cuts the text into statements, `flow` finds their blocks, `running` goes through those, and `workspace` follows
the assignments. Whatever cannot be followed makes the variables that it could change `Unknown`, and that is an error
only if the plant or the gain depends on one of them. `history` keeps what each value was made from: by that `choice`
picks the plant among the `candidates`, and `doubts` says where the script's own use of it suggests another reading.
`plant_model` builds what was chosen, and `compensator` does both for a compensator.
"""

from .script import Script, read_script

__all__ = ["Script", "read_script"]
