"""Describes the public surface. `python tests/surface.py > tests/stored/surface-VERSION.json` records a release."""

import contextlib
import inspect
import io
import json
import tempfile
import warnings

import typer.main

import monotrack_exact as mt
from monotrack_exact._cli.main import app

COMMANDS = [
    "analyze running",
    "analyze quadtank_nonmin_phase",
    "design running --reference 1,1,1 --rounding 4 --minimize gain -o a.json",
    "design quadtank_nonmin_phase",
    "design quadtank_nonmin_phase --modes fewest -o b.json",
    "design quadtank_min_phase --x0 0,0,0,0 --reference 1,1",
    "verify running a.json",
    "verify quadtank_nonmin_phase b.json",
    "response running a.json --reference 1,1,1",
    "regions quadtank_nonmin_phase b.json --x0 0,0,0,0 --reference 1,1",
    "analyze four-state -o v.json",
    "check v.json",
    "tune quadtank_min_phase --sample 1 --settling-time 60 -o s.json",
    "response quadtank_min_phase s.json --sample 1 --reference 1,1",
    "design four-state --hidden-decay 0.5 --modes fewest",
    "controller running a.json --input-limits 9,9,9,9",
    "controller quadtank_nonmin_phase b.json --measure y1,y2 -o c.json",
    "margins quadtank_nonmin_phase c.json",
    "response quadtank_nonmin_phase c.json --reference 1,1 --disturbance 1,0",
    "formula four-state",
    "bases four-state",
    "family three-state",
    "explain three-state",
    "exercise",
    "exercise --count 2 --solutions",
    "response motor",
    "verify running a.json --rates -1,-1,-1",
    "tune motor --sample 0.02 --input-limits 0:24 --limit current=-20:20 -o m.json",
    "controller motor m.json --sample 0.02 --noise speed=0.01 -o n.json",
    "response motor n.json --sample 0.02 --reference 1 --vary J=10%",
    "prefilter motor m.json --sample 0.02",
    "design servo --modes 2 --rates -1,-2 -o v.json",
    "where servo v.json --holds non-overshooting --vary m=0.5:2",
    "analyze motor --symbolic",
    "formula motor --modes 2 --errors",
]


def arguments(function):
    return [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(function).parameters.values()]


def python_names():
    """Each public name, with its arguments if it can be called by users, and otherwise None."""
    found = {}
    for prefix, module in (("", mt), ("geometry.", mt.geometry)):
        for name in module.__all__:
            value = getattr(module, name)
            made_by_users = inspect.isfunction(value) or name in ("Plant", "Subspace", "Compensator")
            found[prefix + name] = arguments(value) if made_by_users else None
            members = [*dir(value), *getattr(value, "__dataclass_fields__", ())] if inspect.isclass(value) else []
            for member in (m for m in members if not m.startswith("_") and not hasattr(Exception, m)):
                method = getattr(value, member, None)
                found[f"{prefix}{name}.{member}"] = arguments(method) if inspect.isfunction(method) else None
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for option in command.params for flag in option.opts if flag.startswith("-"))
        for name, command in commands.items()
    }


def key_paths(data, path=""):
    if isinstance(data, list):
        return set().union(*(key_paths(item, path) for item in data))
    if isinstance(data, dict):
        return set().union(*({f"{path}/{key}"} | key_paths(value, f"{path}/{key}") for key, value in data.items()))
    return set()


def json_keys(commands):
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        for command in commands:
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
                app([*command.split(), "--json"], prog_name="monotrack")
            found[command] = sorted(key_paths(json.loads(out.getvalue())))
    return found


if __name__ == "__main__":
    parts = {"python": python_names(), "flags": flags(), "json": json_keys(COMMANDS)}
    lines = (",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) for part in parts.values())
    print("{" + ",\n".join(f'"{name}": {{\n{text}\n}}' for name, text in zip(parts, lines, strict=True)) + "}")
