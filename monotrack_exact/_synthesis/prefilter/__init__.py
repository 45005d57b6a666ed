"""The fastest step that a plant allows, and a filter on the reference that nearly attains it.

`least_time` finds the time that no controller beats. A filter is a combination of the `bases` of its time base, whose
weights a linear `programme` proposes, and `search` has each proposal proved.
"""
