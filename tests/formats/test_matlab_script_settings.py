"""What is set in a plant's script holds for the compensator in that script too."""

import warnings

import pytest

import monotrack_exact as mt

BRANCHES = """mode = 1;
if mode == 1, P = tf(1, [1 1]); C = pid(1, 1); else, P = tf(2, [1 4 3]); C = pid(3, 5); end
"""
FUNCTION = """function design(gain)
P = tf(gain, [1 4 3]); C = pid(6/gain, 10/gain);
"""
SHARED = "gain = 1; P = tf(gain, [1 4 3]); C = pid(6/gain, 10/gain);"


@pytest.mark.parametrize(("text", "setting"), [(BRANCHES, "mode"), (FUNCTION, "gain"), (SHARED, "gain")])
def test_the_compensator_follows_a_setting_of_the_plant(tmp_path, text, setting):
    script = tmp_path / "design.m"
    script.write_text(text)
    with warnings.catch_warnings(action="ignore", category=mt.Notice):
        (margins,) = mt.margins(mt.load(script, parameters={setting: 2}), script).to_dict()["inputs"]
    assert float(margins["phase"]) == pytest.approx(43.513, abs=1e-3)
