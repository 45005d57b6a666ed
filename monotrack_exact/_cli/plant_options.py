"""PLANT and the flags that shape it, which every command about a plant takes."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError, located
from .._wording import listed, quoted

if TYPE_CHECKING:
    from .._api.plant import Plant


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
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Fix a parameter. May be repeated.")
    ] = None,
) -> "Plant":
    from .._api.plant import example, load, model_of, plant_of
    from .._formats.plant_data import read_time_base
    from .._formats.plant_files import example_names

    if Path(source).exists():
        plant = load(source)
    elif source in example_names():
        plant = example(source)
    else:
        raise InputError(f"{source}: there is no such file, and the built-in examples are {listed(example_names())}")
    if settings:
        with located("--set"):
            plant = plant.with_parameters(**dict(map(_setting, settings)))
    if dt is not None:
        plant = plant_of(model_of(plant).with_time_base(*read_time_base(dt.lower() == "true" or dt)))
    return plant if outputs is None and inputs is None else plant.select(outputs, inputs)


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"expected NAME=VALUE, not {quoted(text)}")
    return name.strip(), value
