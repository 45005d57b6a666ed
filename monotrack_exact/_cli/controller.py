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


def controller(
    plant: "Plant",
    gain: Annotated[
        Path, typer.Argument(metavar="GAIN", help="A saved design, a file with F or K = -F, or a saved controller.")
    ],
    integral: Annotated[
        bool, typer.Option("--integral/--no-integral", help="Remove the error that a constant disturbance leaves.")
    ] = True,
    integral_rates: Annotated[
        str | None, typer.Option(metavar="LIST", help="One rate, or one per output. [default: keep the margins]")
    ] = None,
    measure: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Read only these states and outputs, and add an observer.")
    ] = None,
    observer_poles: Annotated[
        str | None, typer.Option(metavar="LIST", help="One pole per state. [default: keep the margins]")
    ] = None,
    input_limits: Annotated[
        str | None, typer.Option(metavar="LIST", help="Clamp each input: 10 means from -10 to 10, and 0:1 from 0 to 1.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save as .json, .c, .py or .m.")
    ] = None,
) -> Answer:
    """Add integral action, an observer and limits to a gain, and write code that runs."""
    from .._api import controller as library

    check_output(output, gain)
    result = library.controller(
        plant,
        gain,
        integral=integral,
        measure=measure,
        observer_poles=observer_poles,
        input_limits=input_limits,
        integral_rates=integral_rates,
    )
    if output is not None:
        try:
            result.save(output)
        except NotSampled as error:
            source, *flags = invocation(sample=error.period)
            kept = {"--measure": measure, "--input-limits": input_limits, "-o": str(output)}
            own = [] if integral else ["--no-integral"]
            own += [word for flag, value in kept.items() if value for word in (flag, value)]
            names = (f"sampled{k if k > 1 else ''}.json" for k in count(1))
            design = next(name for name in names if not os.path.lexists(name))
            commands = (
                ["tune", source, *flags, *_requirement_flags(gain, error.period), "-o", design],
                ["controller", source, design, *flags, *map(str, own)],
            )
            lines = "".join(f"\n    monotrack {shlex.join(words)}" for words in commands)
            raise InputError(
                f"step code needs a discrete controller. Design one for the sampled plant, at your own period:{lines}"
            ) from None
    return Answer(result._document, result._shown_as_data)


def check_output(output: Path | None, gain: Path) -> None:
    """Refuse, before any work is done, a file that a controller cannot be saved to."""
    from .._api.results.controller import export_suffix

    if output is not None:
        export_suffix(output)
        if gain.exists() and output.exists() and os.path.samefile(gain, output):
            raise InputError(f"-o: {output} is the gain's own file, which would be lost; choose another name")


def _requirement_flags(gain: Path, period: str) -> list[str]:
    """The flags that ask again, at this period, for what a saved design was made for. Any other gain has none."""
    from .._api.loading import load_design
    from .._api.results.sections import HiddenWithin, Tuned
    from .._present.reports.tuning import requirements_data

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
    texts = {name: ",".join(value) if isinstance(value, list) else value for name, value in given.items()}
    defaults = {"x0": ",".join("0" * reached.model.system.n), "reference": ",".join("1" * reached.model.system.p)}
    return flags + [f"--{name.replace('_', '-')}={text}" for name, text in texts.items() if text != defaults.get(name)]
