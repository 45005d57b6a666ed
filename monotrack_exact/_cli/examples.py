"""The example with which each command's help ends. Each runs as it stands, in an empty folder."""

_GAIN = "monotrack design three-tanks --rates -1,-2 -o gain.json"
_TUNED = "monotrack tune motor --sample 0.02 --input-limits 24 -o gain.json"

EXAMPLES = {
    "response": (_GAIN, "monotrack response three-tanks gain.json --reference 1,2"),
    "margins": (_TUNED, "monotrack margins motor gain.json --sample 0.02 --vary J=20%"),
    "where": (
        "monotrack design servo --modes 2 --rates -1,-2 -o gain.json",
        "monotrack where servo gain.json --holds monotonic --vary m=0.5:2",
    ),
    "verify": (_GAIN, "monotrack verify three-tanks gain.json"),
    "regions": (
        "monotrack design servo --modes 2 --rates -1,-2 -o gain.json",
        "monotrack regions servo gain.json --x0 0,3 --reference 1",
    ),
    "check": (_GAIN, "monotrack check gain.json"),
    "analyze": ("monotrack analyze quadtank_nonmin_phase",),
    "design": (_GAIN,),
    "tune": ("monotrack tune motor --input-limits 24 --shape monotonic",),
    "controller": (_TUNED, "monotrack controller motor gain.json --sample 0.02 -o motor.c"),
    "prefilter": (_TUNED, "monotrack prefilter motor gain.json --sample 0.02 -o motor.c"),
    "formula": ("monotrack formula motor --modes 2",),
    "bases": ("monotrack bases four-state",),
    "family": ("monotrack family three-state",),
    "explain": ("monotrack explain motor --interactive -o lesson.html",),
    "exercise": ("monotrack exercise --count 4 --mixed --solutions -o sheet.tex",),
}
