"""The public surface teaches: everything is documented, typed and exported."""

import inspect
import typing

import pytest

import monotrack_exact as mt
from monotrack_exact._api.arguments import types

pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")
PUBLIC = {
    f"{prefix}{name}": getattr(module, name)
    for prefix, module in (("", mt), ("geometry.", mt.geometry))
    for name in module.__all__
}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_its_parameters_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    assert "\nExamples\n--------\n" in text and ">>> " in text
    described = text.partition("Parameters\n----------\n")[2].partition("\nExamples\n")[0]
    assert [each for each in inspect.signature(PUBLIC[name]).parameters if each not in described] == []


@pytest.mark.parametrize("name", CLASSES)
def test_each_member_of_a_class_says_what_it_is(name):
    members = {key: getattr(PUBLIC[name], key) for key in vars(PUBLIC[name]) if not key.startswith("_")}
    assert PUBLIC[name].__doc__
    assert [key for key, member in members.items() if not inspect.getdoc(member)] == []


def results():
    tanks, servo = mt.example("three-tanks"), mt.example("servo")
    design, two_modes = mt.design(tanks, reference=[1, 1]), mt.design(servo, modes=2)
    yield from (mt.analyze(tanks), design, two_modes, two_modes.regions(), design.rounding(3), mt.formula(tanks))
    yield from (mt.verify(tanks, design), mt.response(tanks, design, None, [1, 1]), mt.margins(tanks, design))
    yield from (mt.controller(tanks, design), mt.explain(tanks), mt.family(mt.example("three-state")))


def test_what_the_json_of_a_result_says_is_an_attribute():
    missing = [
        f"{type(result).__name__}.{key}" for result in results() for key in result.to_dict() if not hasattr(result, key)
    ]
    assert missing == []
    assert mt.design(mt.example("three-tanks"), reference=[1, 1]).u_ss == ["1/9", "3/7"]


def test_every_exception_that_users_can_meet_is_exported():
    def descendants(kind):
        return {kind}.union(*map(descendants, kind.__subclasses__()))

    # The script reader's own kinds become plain InputErrors when the file's name is put before them.
    kinds = descendants(mt.MonotrackError) | descendants(mt.Notice)
    raised = {kind for kind in kinds if "._formats.scripts." not in kind.__module__}
    assert {kind.__name__ for kind in raised if not kind.__name__.startswith("_")} <= set(mt.__all__)


@pytest.mark.parametrize("alias", ["PlantLike", "GainLike", "ForeignSystem", "Numbers", "Rows"])
def test_an_argument_type_does_not_take_everything(alias):
    assert typing.Any not in typing.get_args(getattr(types, alias))
