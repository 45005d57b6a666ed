"""A sheet of exercises with questions, which the command writes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from random import Random
from typing import Any

from .._errors import InputError
from .._plant.model import Model
from .._present.derivation.sheet import Entry, questions, sheet_report
from .._present.document import Document
from .._present.render.terminal import line_text
from .._progress import stage
from .._synthesis.paper.exercises import Wishes
from .._synthesis.paper.problems import posed
from .._wording import counted, option
from .exercise import exercise_model, whole_number
from .results.design import Design
from .results.plant import plant_of

MAX_PROBLEMS = 50
_REPEATS_TRIED = 40
_SEEDS = 10**5
_MIXTURE = ((False, False), (True, True), (True, False), (False, True))
"""Whether a plant is non-minimum phase, and whether it is unsolvable."""


@dataclass(frozen=True)
class Sheet:
    entries: Sequence[Entry]
    solutions: bool

    def document(self) -> Document:
        return sheet_report(self.entries, self.solutions)

    def to_dict(self) -> dict[str, Any]:
        """One problem without its solution is a plant file, which the other commands read."""
        if len(self.entries) == 1 and not self.solutions:
            return plant_of(self.entries[0].model).to_dict()
        return {"problems": list(map(self._problem_data, self.entries))}

    def _problem_data(self, entry: Entry) -> dict[str, Any]:
        model, problem, _ = entry
        data = {"plant": plant_of(model).to_dict(), "questions": list(map(line_text, questions(model, problem)))}
        if not self.solutions:
            return data
        design = Design(model, problem.solution.proof)
        return data | {"solvable": problem.test.obstruction is None, "design": design.to_dict()}


def sheet(seed: int, wishes: Wishes, count: int, solutions: bool, mixed: bool) -> Sheet:
    """The first plant is the exercise of this seed, and no two are the same. With `mixed`, the kinds take turns."""
    count, random, entries = whole_number(count, "count", 1, MAX_PROBLEMS), Random(seed), list[Entry]()
    for k in range(count):
        stage("Setting the problems", k + 1, count)
        non_minimum_phase, unsolvable = _MIXTURE[k % len(_MIXTURE)]
        own = replace(wishes, non_minimum_phase=non_minimum_phase, unsolvable=unsolvable) if mixed else wishes
        seeds = (random.randrange(_SEEDS) if entries else seed for _ in range(_REPEATS_TRIED))
        own_seed, model = _new_plant(seeds, own, entries)
        entries.append(Entry(model, posed(model.structure, own_seed), _command(own_seed, own)))
    return Sheet(entries, solutions)


def _new_plant(seeds: Iterator[int], wishes: Wishes, entries: Sequence[Entry]) -> tuple[int, Model]:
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
