"""`sheet`: exercises with their questions and answers."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import cycle, islice, pairwise
from pathlib import Path
from random import Random
from typing import Any

from .._errors import InputError
from .._formats.storage.files import write_atomically
from .._formats.storage.json_text import json_text
from .._plant.model import Model
from .._present.derivation.sheet import Entry, questions, sheet_report
from .._present.document import Document
from .._present.render.terminal import line_text
from .._progress import stage
from .._synthesis.paper.exercises import Wishes
from .._synthesis.paper.problems import posed
from .._wording import counted, listed, option
from .exercise import exercise_model, read_seed, read_wishes, whole_number
from .explain import RENDERERS, renderer_for
from .results.design import Design
from .results.displayed import Displayed, Sympy, sympy_value
from .results.plant import Plant, plant_of
from .results.saving import file_path

MAX_PROBLEMS = 50
_REPEATS_TRIED = 40
_SEEDS = 10**5
_KINDS = ((False, False), (True, True), (True, False), (False, True))
"""Whether a plant is non-minimum phase, and whether it is unsolvable."""


@dataclass(frozen=True, repr=False, eq=False)
class SheetProblem(Displayed):
    """One problem of a sheet: its plant, its questions and their answers. `verify` marks a student's gain.

    Examples
    --------
    >>> problem = mt.sheet(2, unsolvable=True).problems[0]
    >>> problem.solvable, [len(own) for own in problem.rates]
    (False, [2, 1])
    """

    _entry: Entry

    @property
    def plant(self) -> Plant:
        """The plant that the questions are about."""
        return plant_of(self._entry.model)

    @property
    def questions(self) -> tuple[str, ...]:
        """The questions (a) to (f), as plain text."""
        return tuple(map(line_text, questions(self._entry.model, self._entry.problem)))

    @property
    def solvable(self) -> bool:
        """The answer to (c): whether a globally monotonic design exists."""
        return self._entry.problem.test.obstruction is None

    @property
    def rates(self) -> tuple[tuple[Sympy, ...], ...]:
        """For each output, the rates that a right answer to (d) gives it."""
        return self.design.modes

    @property
    def reference(self) -> tuple[Sympy, ...]:
        """The reference of (f)."""
        return tuple(map(sympy_value, self._entry.problem.trajectory.reference.entries()))

    @property
    def design(self) -> Design:
        """An answer to (d) and (e). With spare inputs there are others."""
        return Design(self._entry.model, self._entry.problem.solution.proof)

    def to_dict(self, solution: bool = True) -> dict[str, Any]:
        """Return the plant and the questions as JSON data, and with `solution` the answers too."""
        data = {"plant": self.plant.to_dict(), "questions": list(self.questions)}
        if not solution:
            return data
        design = self.design.to_dict()
        return data | {"solvable": self.solvable, "rates": design["modes"], "design": design}

    def _document(self) -> Document:
        return sheet_report([self._entry], solutions=False)


@dataclass(frozen=True, repr=False, eq=False)
class Sheet(Displayed):
    """Problems to hand out. `sheet` returns it. It prints as text, and `save` writes it as a document.

    Examples
    --------
    >>> problems = mt.sheet(2, solutions=True)
    >>> len(problems.problems)
    2
    >>> problems.save("answers.tex")
    """

    _entries: tuple[Entry, ...]
    _shows_solutions: bool

    @property
    def problems(self) -> tuple[SheetProblem, ...]:
        """The problems. Each has its answers, whether or not the sheet shows them."""
        return tuple(map(SheetProblem, self._entries))

    def to_dict(self) -> dict[str, Any]:
        """Return the sheet as JSON data. One problem without its solution is a plant file, which commands read."""
        if len(self._entries) == 1 and not self._shows_solutions:
            return self.problems[0].plant.to_dict()
        return {"problems": [problem.to_dict(self._shows_solutions) for problem in self.problems]}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .tex, .html, .md, .ipynb or .json file, whole or not at all."""
        target = file_path(path)
        require_sheet_suffix(target)
        if target.suffix.lower() == ".json":
            write_atomically(target, json_text(self.to_dict()) + "\n")
        else:
            write_atomically(target, renderer_for(target)(self._document()))

    def _document(self) -> Document:
        return sheet_report(self._entries, self._shows_solutions)


def require_sheet_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".json", *RENDERERS):
        raise InputError(f"{path}: the name must end in .json for a plant, or {listed(RENDERERS, 'or')} for a sheet")


def sheet(
    count: int = 3,
    seed: int = 0,
    *,
    states: int = 4,
    outputs: int | None = None,
    non_minimum_phase: bool = False,
    unsolvable: bool = False,
    discrete: bool = False,
    mixed: bool = False,
    solutions: bool = False,
) -> Sheet:
    """Return a sheet of different problems, each with six questions. The seed fixes it.

    Parameters
    ----------
    count : int
        How many problems, at most 50.
    seed, states, outputs, non_minimum_phase, unsolvable, discrete
        As in `exercise`.
    mixed : bool
        Have equally many plants of each kind, minimum phase or not and solvable or not, in a shuffled order.
    solutions : bool
        Show the worked answers too, when the sheet is printed or saved.

    Returns
    -------
    Sheet

    Examples
    --------
    >>> problem = mt.sheet(4, mixed=True).problems[0]
    >>> problem.questions[2]
    'Does a globally monotonic design exist? Give the reason.'
    >>> answer = problem.design.F
    """
    if mixed and (non_minimum_phase or unsolvable):
        others = f"{option('non_minimum_phase')} or {option('unsolvable')}"
        raise InputError(f"{option('mixed')} chooses the kind of each plant, so give no {others}")
    wishes = read_wishes(states, outputs, non_minimum_phase, unsolvable or mixed, discrete)
    count, seed = whole_number(count, "count", 1, MAX_PROBLEMS), read_seed(seed)
    random, entries = Random(seed), list[Entry]()
    for k, own in enumerate(_shuffled_kinds(wishes, count, seed) if mixed else [wishes] * count):
        stage("Setting the problems", k + 1, count)
        seeds = (random.randrange(_SEEDS) if entries else seed for _ in range(_REPEATS_TRIED))
        own_seed, model = _new_plant(seeds, own, entries)
        entries.append(Entry(model, posed(model.structure, own_seed), _command(own_seed, own)))
    return Sheet(tuple(entries), bool(solutions))


def _shuffled_kinds(wishes: Wishes, count: int, seed: int) -> list[Wishes]:
    """Return the kinds in an order that gives nothing away. From four problems on, "yes" and "no" do not alternate."""
    random = Random(f"order {seed}")
    pairs = [_KINDS[:2], _KINDS[2:]]  # each pair has both answers, and both phases
    kinds = [kind for pair in random.sample(pairs, len(pairs)) for kind in random.sample(pair, len(pair))]
    order = list(islice(cycle(kinds), count))
    random.shuffle(order)
    while count >= len(_KINDS) and all(first[1] != second[1] for first, second in pairwise(order)):
        random.shuffle(order)
    return [replace(wishes, non_minimum_phase=phase, unsolvable=unsolvable) for phase, unsolvable in order]


def _new_plant(seeds: Iterator[int], wishes: Wishes, entries: Sequence[Entry]) -> tuple[int, Model]:
    """Return the first of the seeds whose plant is not yet on the sheet, and that plant."""
    for seed in seeds:
        model = exercise_model(seed, wishes)
        if all(model.system != entry.model.system for entry in entries):
            return seed, model
    raise InputError(
        f"{option('count')}: only {counted(len(entries), 'different plant')} of this kind could be found. "
        "Ask for fewer problems, or for more states."
    )


def _command(seed: int, wishes: Wishes) -> str:
    """Return the command that writes this problem's plant to a file."""
    words = ["monotrack", "exercise", "--seed", str(seed)]
    for name, wish in asdict(wishes).items():
        flag = "--" + name.replace("_", "-")
        if wish is True:
            words.append(flag)
        elif wish:
            words += [flag, str(wish)]
    return " ".join([*words, "-o", "plant.json"])
