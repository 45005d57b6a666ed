"""PLANT and the flags that shape it, which every command about a plant takes."""

import os
import warnings
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, TimeBaseNotice, located
from .._wording import counted_from_one, listed, quoted

if TYPE_CHECKING:
    from .._api.results.plant import Plant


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
    clean: Annotated[
        bool, typer.Option("--clean", help="Remove rounding errors from the data, and report each change.")
    ] = False,
) -> "Plant":
    """Return the plant that PLANT names, shaped by the flags in a fixed order, with sampling last."""
    from .._api.results.plant import model_of, plant_of
    from .._formats.plants.building import read_time_base

    with located("--set"):
        values = dict(map(_setting, settings or []))
    with warnings.catch_warnings():
        if dt is not None:
            warnings.simplefilter("ignore", TimeBaseNotice)
        plant = _file_or_example(source, variable, values)
    if dt is not None:
        plant = plant_of(model_of(plant).with_time_base(*read_time_base(dt)))
    if outputs is not None or inputs is not None:
        plant = plant.select(counted_from_one(outputs), counted_from_one(inputs))
    if clean:
        plant = plant.cleaned()
    return plant if sample is None else plant.sampled(sample)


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
