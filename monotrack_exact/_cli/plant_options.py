"""PLANT and the flags that shape it, which every command about a plant takes."""

import os
import shlex
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, TimeBaseNotice, located
from .._wording import counted_from_one, listed, option, quoted

if TYPE_CHECKING:
    from .._api.results.plant import Plant
    from .._plant.model import Model


_IN_ONE_TIME_BASE = ("rate", "rates", "hidden_poles", "observer_poles", "integral_rates")
"""Options whose values are negative in continuous time, and lie in the unit disc in discrete time."""


def open_plant(
    source: Annotated[str, typer.Argument(metavar="PLANT", help="A plant file, or the name of a built-in example.")],
    outputs: Annotated[
        str | None, typer.Option(metavar="LIST", help="Keep these outputs: names, or positions from 1.")
    ] = None,
    inputs: Annotated[str | None, typer.Option(metavar="LIST", help="Keep these inputs.")] = None,
    dt: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="Declare the time base: 0 is continuous. Nothing is sampled."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Fix a parameter, or give a function file an argument. May be repeated."
        ),
    ] = None,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="Choose this plant, in a file that holds several.")
    ] = None,
    sample: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="Sample a continuous plant with a zero-order hold.")
    ] = None,
    input_delay: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Add dead time at the inputs: one time or one for each. In samples if already discrete.",
        ),
    ] = None,
    pade: Annotated[
        int | None, typer.Option(metavar="ORDER", help="Replace dead time by a Padé approximation. --sample is exact.")
    ] = None,
    clean: Annotated[
        bool, typer.Option("--clean", help="Remove rounding errors from the data, and report each change.")
    ] = False,
) -> "Plant":
    """Return the plant that PLANT names, shaped by the flags in a fixed order, with sampling last."""
    from .._api.results.plant import given_model, plant_of

    with located("--set"):
        values = dict(map(_setting, settings or []))
    with warnings.catch_warnings():
        if dt is not None:
            warnings.simplefilter("ignore", TimeBaseNotice)
        plant = _file_or_example(source, variable, values)
    if dt is not None:
        plant = plant_of(_with_time_base(given_model(plant), dt))
    if outputs is not None or inputs is not None:
        plant = plant.select(counted_from_one(outputs), counted_from_one(inputs))
    if clean:
        plant = plant.cleaned()
    if input_delay is not None:
        with located("--input-delay"):
            plant = plant_of(_with_input_delay(given_model(plant), input_delay))
    if pade is not None:
        plant = plant.pade(pade)
    return plant if sample is None else plant.sampled(sample)


def _with_time_base(model: "Model", dt: str) -> "Model":
    from .._formats.plants.building import read_time_base
    from .._plant.delay_removal import reshaped

    discrete, period = read_time_base(dt)
    if model.delay_states and model.with_delays is None and not discrete:
        raise InputError("--dt: the plant's last states hold its dead time sample by sample, so it is discrete")
    return reshaped(model, lambda given: given.with_time_base(discrete, period))


def _with_input_delay(model: "Model", text: str) -> "Model":
    from .._api.arguments.common import read_list
    from .._api.results.plant import changed
    from .._formats.plants.building import read_delays
    from .._plant.delay_removal import with_more_delay

    delays = read_delays({"input_delay": read_list(text)}, model.system.p, model.system.m)
    replace(model.as_given, delays=delays).evaluated({})  # a negative one must not hide in the sum
    return changed(model, lambda given: with_more_delay(given, delays))


def refuse_dead_time(plant: "Plant", context: typer.Context) -> None:
    """If dead time is left, raise an error that repeats the command, once with --sample and once with --pade."""
    from .._api.results.plant import SUGGESTED_ORDER, given_model, suitable_period
    from .._present.reports.plant import dead_time_choice

    model = given_model(plant)
    if not model.has_dead_time:
        return
    if period := _period_of_gain(context.params.get("gain")):
        command = _repeated(context, "--sample", period)
        raise InputError(f"the plant has dead time, and the gain was made for it as sampled. Run:\n    {command}")
    given = [name for name in _IN_ONE_TIME_BASE if context.params.get(name) is not None]
    continuous = [name for name in given if str(context.params[name]).lstrip(" [").startswith("-")]
    discrete = [name for name in given if name not in continuous]
    message = dead_time_choice(
        _repeated(context, "--sample", suitable_period(model), without=continuous),
        _repeated(context, "--pade", str(SUGGESTED_ORDER), without=discrete),
    )
    if given:
        message += f"\nRates and poles suit only one time base, so one command leaves out {listed(map(option, given))}."
    raise InputError(message)


def _repeated(context: typer.Context, flag: str, argument: str, without: Collection[str] = ()) -> str:
    """Return the command that is running, with one more flag and `without` some of its own."""
    words = ["monotrack", str(context.info_name)]
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if value is None or value == parameter.default or parameter.name in without:
            continue
        if parameter.param_type_name == "argument":
            words.append(str(value))
        elif isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
        else:
            for item in value if isinstance(value, list | tuple) else [value]:
                words += [parameter.opts[0], str(item)]
    return shlex.join([*words, flag, argument])


def _period_of_gain(path: "str | os.PathLike[str] | None") -> str | None:
    """Return the period that a saved design or controller was made for, if the GAIN is one."""
    from .._algebra.numbers.decimals import quantity_text
    from .._formats.plant_files import read_plant

    if path is None or Path(path).suffix.lower() != ".json":
        return None
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        saved = read_plant(Path(path))
        return quantity_text(saved.origin.period) if saved.origin else None
    return None


def _file_or_example(source: str, variable: str | None, values: dict[str, str]) -> "Plant":
    """Return the plant in the file of this name, or else the built-in example, with these parameters fixed."""
    from .._api.results.plant import example, load
    from .._formats.plant_files import example_names

    if source in example_names() and not os.path.isfile(source) and variable is None:
        plant = example(source)
        with located("--set"):
            return plant.with_parameters(**values) if values else plant
    if os.path.exists(source):
        return load(source, variable, values)
    if source in example_names():
        raise InputError(f"{source}: an example is a single plant, so leave out --variable")
    raise InputError(f"{source}: there is no such file, and the built-in examples are {listed(example_names())}")


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"expected NAME=VALUE, not {quoted(text)}")
    return name.strip(), value
