"""``monotrack controller``."""

import math
import os
import shlex
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, NotSampled
from .running import Answer, invocation

if TYPE_CHECKING:
    from .._api.results.plant import Plant

NameFlag = Annotated[
    str, typer.Option("--name", metavar="NAME", help="Prefix every name in the C, so that controllers can be linked.")
]
SingleFlag = Annotated[bool, typer.Option("--single", help="Write the C in floats, and prove it stable for those.")]


def controller(
    plant: "Plant",
    gain: Annotated[
        Path, typer.Argument(metavar="GAIN", help="A saved design, a file with F or K = -F, or a saved controller.")
    ],
    integral: Annotated[
        bool, typer.Option("--integral/--no-integral", help="Remove the error that a constant disturbance leaves.")
    ] = True,
    integral_rates: Annotated[
        str | None, typer.Option(metavar="LIST", help="One rate, or one per output. [default: chosen]")
    ] = None,
    measure: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Read only these states and outputs, and add an observer.")
    ] = None,
    observer_poles: Annotated[
        str | None, typer.Option(metavar="LIST", help="One pole per state. [default: those of a Kalman filter]")
    ] = None,
    input_limits: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Clamp each input: 10 means from -10 to 10, and 0:1 from 0 to 1. Or none. [default: the design's]",
        ),
    ] = None,
    noise: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=DEVIATION", help="A sensor's noise in each sample. The observer is chosen for it."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="LIST", help="Check the limits for this step. [default: the design's]")
    ] = None,
    name: NameFlag = "monotrack",
    single: SingleFlag = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save as .json, .c, .h, .py or .m.")
    ] = None,
) -> Answer:
    """Add integral action, an observer and limits to a gain, and write code that runs."""
    from .._api import controller as library

    check_output(output, gain, name, single)
    result = library.controller(
        plant,
        gain,
        integral=integral,
        measure=measure,
        observer_poles=observer_poles,
        input_limits=input_limits,
        integral_rates=integral_rates,
        noise=",".join(noise) if noise else None,
        reference=reference,
    )
    if output is not None:
        try:
            result.save(output, name=name, single=single)
        except NotSampled as error:
            kept = {"--measure": measure, "--input-limits": input_limits, "--reference": reference, "-o": str(output)}
            if name != "monotrack":
                kept["--name"] = name
            own = [word for flag, value in kept.items() if value for word in (flag, value)]
            own += [flag for flag, is_given in (("--no-integral", not integral), ("--single", single)) if is_given]
            lines = _commands_for_sampling(gain, error.period, own)
            raise InputError(
                f"step code needs a discrete controller. Design one for the sampled plant, at your own period:{lines}"
            ) from None
    return Answer(result._document, result._shown_as_data)


def check_output(output: Path | None, gain: Path, name: str = "monotrack", single: bool = False) -> None:
    """Refuse, before any work is done, a file that a controller cannot be saved to with these options."""
    from .._api.results.controller import export_suffix

    if output is None:
        if single or name != "monotrack":
            raise InputError(f"{'--single' if single else '--name'} shapes the exported code, so it needs -o FILE.c")
        return
    export_suffix(output, name, single)
    if gain.exists() and output.exists() and os.path.samefile(gain, output):
        raise InputError(f"-o: {output} is the gain's own file, which would be lost; choose another name")


def _commands_for_sampling(gain: Path, period: str, own_flags: list[str]) -> str:
    """Return the commands, each on a new line, that make the same controller for the sampled plant."""
    source, *flags = invocation(sample=period)
    names = (f"sampled{k if k > 1 else ''}.json" for k in count(1))
    design = next(name for name in names if not os.path.lexists(name))
    commands = (
        ["tune", source, *flags, *_requirement_flags(gain, period), "-o", design],
        ["controller", source, design, *flags, *own_flags],
    )
    return "".join(f"\n    monotrack {shlex.join(words)}" for words in commands)


def _requirement_flags(gain: Path, period: str) -> list[str]:
    """The flags that ask again, at this period, for what a saved design was made for. Any other gain has none."""
    from .._api.loading import load_design
    from .._api.results.sections import HiddenWithin, Tuned
    from .._present.reports.requirements import argument_text, requirements_data

    try:
        findings, flags = load_design(gain)._findings, []
    except InputError:
        return []
    if (region := findings.get(HiddenWithin)) and not region.is_whole:
        if region.damping:
            flags.append(f"--hidden-damping={region.damping}")
        if region.decay:
            flags.append(f"--hidden-decay={math.exp(float(region.decay) * float(period)):.9g}")
    if (reached := findings.get(Tuned)) is None:
        return flags
    given = requirements_data(reached.model, reached.required)
    texts = {"limit" if name == "limits" else name: argument_text(value) for name, value in given.items() if value}
    defaults = {"x0": ",".join("0" * reached.model.system.n), "reference": ",".join("1" * reached.model.system.p)}
    return flags + [f"--{name.replace('_', '-')}={text}" for name, text in texts.items() if text != defaults.get(name)]
