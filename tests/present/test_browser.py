"""The pages in Chromium, opened as local files. Without a browser these are skipped, unless one is required."""

import json
import os
import re
import shlex
import shutil
from base64 import b64decode
from functools import partial

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import monotrack_exact as mt
from monotrack_exact._present.render.html import render_html
from pages import HOSTILE, everywhere, gallery

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
PHONE, DESKTOP = 390, 1280
PRINTED_A4 = 600
"""Pixels between margins of an inch."""
MOTOR = mt.Plant([[-10, 1], ["-0.02", -2]], [0, 2], [1, 0])
SAMPLED = mt.Plant([[1, 1], [0, 1]], [0, 1], [1, 0], dt=True)
IRRATIONAL = mt.Plant([[0, 1], [0, 0]], [0, 1], [-2, 0], 1)  # the zeros are ±√2
EQUAL_RATES_FAIL = mt.Plant([[2, 0], [0, 3]], [[1, 1], [1, 1]], [[0, 0], [0, 0]], [[1, 0], [0, 1]])
SCROLLING = """selector => [document.documentElement, ...document.querySelectorAll(selector)]
    .filter(element => element.scrollWidth > element.clientWidth + 1)
    .map(element => element.textContent.slice(0, 80))"""
TEXT = "main, p, li, pre, h1, h2, h3, figure, .display, #lesson"

lesson = partial(mt.explain, interactive=True)
pytestmark = pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("MONOTRACK_REQUIRE_BROWSER") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_context(offline=True).new_page()


@pytest.fixture
def visit(tab, tmp_path):
    """Open HTML, or a lesson. No page may ask for anything else, or raise an error."""
    opened, requested, errors = [], [], []
    listeners = {"request": lambda request: requested.append(request.url), "pageerror": lambda e: errors.append(e)}

    def open_page(source, width=DESKTOP):
        path = tmp_path / f"page{len(opened)}.html"
        if isinstance(source, str):
            path.write_text(source, encoding="utf-8")
        else:
            source.save(path)
        opened.append(path.as_uri())
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(opened[-1])
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert (requested, errors) == (opened, [])


def fill(page, kind, values):
    for box, value in zip(page.locator(f"input.{kind}").all(), values, strict=True):
        box.fill(str(value))


def gain(page, name):
    return [float(cell) for cell in page.locator(f"#{name} td").all_text_contents()]


def assert_shows(page, design):
    for name, matrix in zip("FG", design.to_numpy(), strict=True):
        assert gain(page, name) == pytest.approx(matrix.ravel().tolist(), rel=1e-5, abs=1e-9)


def peaks(page):
    return [float(text.split()[1]) for text in page.locator(".peak").all_text_contents()]


def verdicts(page):
    return page.locator(".verdict").all_text_contents()


@pytest.mark.parametrize(
    ("plant", "arguments", "moved", "rates"),
    [
        (mt.example("running"), {"hidden_poles": [-7]}, [-3, -1.5, -0.4], [-3, -1.5, -0.4]),
        (mt.example("running"), {}, [-2, -1, -4], [-2, -1, -4]),
        (mt.example("four-state"), {"rates": "a,a"}, [-2.5], [-2.5, -2.5]),
        (mt.example("quadtank_nonmin_phase"), {}, [-0.02, -0.03, -0.04], [[-0.02, -0.03], [-0.04]]),
        (MOTOR, {"rates": [-4, -10]}, [-7, -7], [-7, -7]),
        (SAMPLED, {}, [0, 0.8], [0, 0.8]),
        (IRRATIONAL, {}, [-3], [-3]),
    ],
)
def test_the_gain_shown_is_that_of_design(visit, plant, arguments, moved, rates):
    derivation = lesson(plant, **arguments)
    page = visit(derivation)
    assert_shows(page, derivation.design)
    fill(page, "slider", moved)
    assert_shows(page, mt.design(plant, rates, hidden_poles=arguments.get("hidden_poles")))


SCRIPT = "k = 2; A = [0 1; -k -1]; B = [0; 1]; C = [1 0]; sys = ss(A, B, C, 0);"


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("running", ""),
        ("motor", "--set J=0.02"),
        ("servo", "--sample 0.1"),
        ("my plants/two tanks.json", "--outputs left --inputs 1 --sample 1/2"),
        ("spring.m", "--set k=5 --sample 0.2"),
    ],
)
def test_the_command_on_the_page_gives_the_gain_on_the_page(visit, run, tmp_path, monkeypatch, source, options):
    """The reader is in another folder, and has only the page."""
    author, reader = tmp_path / "author", tmp_path / "reader"
    (author / "my plants").mkdir(parents=True)
    reader.mkdir()
    (author / "my plants/two tanks.json").write_text(json.dumps(mt.example("three-tanks").to_dict()))
    (author / "spring.m").write_text(SCRIPT)
    monkeypatch.chdir(author)
    assert run("explain", source, *options.split(), "--interactive", "-o", "lesson.html").code == 0
    page = visit((author / "lesson.html").read_text(encoding="utf-8"))
    before = gain(page, "F")
    page.locator("input.slider").first.press("PageDown")

    monkeypatch.chdir(reader)
    link = page.locator("#plant-file")
    (reader / link.get_attribute("download")).write_bytes(b64decode(link.get_attribute("href").partition(",")[2]))
    program, *words = shlex.split(page.locator(".views code").text_content())
    exact = np.array(run(*words, "--json").json["F_decimal"], dtype=float).ravel().tolist()
    assert program == "monotrack" and before != gain(page, "F") == pytest.approx(exact, rel=1e-5)
    assert all(word in page.inner_text("#options") for word in options.split())
    page.click("#reset")
    assert gain(page, "F") == before


def test_a_lesson_opens_on_the_plants_own_time_scale_and_names_its_zero(visit):
    derivation = lesson(mt.example("quadtank_nonmin_phase"))
    page = visit(derivation)
    assert sum(map(len, derivation.design.modes)) == 3 and max(peaks(page)) < 10
    assert "unstable zero at" in page.locator("main > p").nth(1).text_content()
    zero, limit = (page.locator(f"#poles .{kind}").last.bounding_box() for kind in ("zero", "limit"))
    assert zero["x"] > limit["x"] + 10


def test_small_gains_beside_huge_ones_are_shown(visit):
    plant = mt.Plant([[0, "1e15"], [0, 0]], [[1, 0], [0, 1]], [[1, 0], [0, 1]])
    derivation = lesson(plant, ["-0.08", -1])
    assert gain(visit(derivation), "F") == [-0.08, -1e15, 0, -1]


def test_a_drag_reaches_round_rates(visit):
    page = visit(lesson(MOTOR, [-4, -10]))
    box, reached = page.locator("input.slider").first.bounding_box(), set()
    page.mouse.move(box["x"] + box["width"] - 60, box["y"] + box["height"] / 2)
    page.mouse.down()
    for pixels in range(60, 15, -2):
        page.mouse.move(box["x"] + box["width"] - pixels, box["y"] + box["height"] / 2)
        reached.add(float(page.locator("input.rate").first.input_value()))
    page.mouse.up()
    assert reached >= {-9, -8, -7, -6, -5, -4, -3}


def test_the_dot_lands_where_the_region_is_clicked(visit):
    page = visit(lesson(MOTOR, [-4, -10]))
    page.locator(".region svg").scroll_into_view_if_needed()
    frame = page.locator(".region .frame").bounding_box()
    for across, down in (0.55, 0.45), (0.98, 0.03):
        x, y = round(frame["x"] + across * frame["width"]), round(frame["y"] + down * frame["height"])
        page.mouse.click(x, y)
        dot = page.locator(".region .start").bounding_box()
        assert (dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2) == pytest.approx((x, y), abs=1.5)


def test_on_a_phone_a_message_is_beside_its_control_and_names_the_condition(visit):
    def is_in_view(selector):
        box = page.locator(selector).bounding_box()
        return box["y"] >= 0 and box["y"] + box["height"] <= 800

    page = visit(lesson(EQUAL_RATES_FAIL, [-1, -2]), PHONE)
    page.evaluate("document.querySelector('#poles').scrollIntoView({block: 'center'})")
    fill(page, "rate", [-2, -2])
    assert is_in_view("#rates #message") and re.search(r"λ1.*λ2.*≠", page.text_content("#message"))
    page = visit(lesson(MOTOR, [-4, -10]), PHONE)
    page.locator(".outside").evaluate("button => button.scrollIntoView({block: 'center'})")
    page.click(".outside")
    assert is_in_view(".place") and "is not between 0 and 10, so the output overshoots" in page.inner_text(".place")


def test_a_printed_solution_with_twelve_states_is_whole(visit):
    page = visit(render_html(mt.sheet(1, states=12, solutions=True)._document()), PRINTED_A4)
    page.emulate_media(media="print")
    try:
        assert page.evaluate(SCROLLING, f"{TEXT}, .equation, .table") == []
    finally:
        page.emulate_media(media="screen")


def test_a_faster_rate_moves_its_pole_and_raises_the_input(visit):
    page = visit(lesson(MOTOR, [-4, -10]))
    drawn = [page.inner_html(f"#{name}") for name in ("outputs", "inputs", "poles")]
    found = peaks(page)
    for rate in (-8, -16):
        fill(page, "slider", [rate, -10])
        found += peaks(page)
    assert found == [20, 40, 80]  # u(0) = λ1 λ2 r / 2
    assert not {page.inner_html(f"#{name}") for name in ("outputs", "inputs", "poles")} & set(drawn)


@pytest.mark.parametrize(
    ("plant", "rates", "starts"),
    [
        (MOTOR, [-4, -10], [(0, 0), (0, 9.9), (0, 10.1), (0, 30), (0, -1), (2, 15), (1, 11), (1, 10)]),
        (MOTOR, [-5, -5], [(0, 4.9), (0, 5.1)]),
        (SAMPLED, [0.25, 0.5], [(0, 0), (0, 0.7), (0, 0.8), (0, -0.1), (3, -1)]),
    ],
)
def test_two_modes_stop_being_monotonic_where_the_proof_says(visit, plant, rates, starts):
    derivation = lesson(plant, rates)
    page = visit(derivation)
    for start in starts:
        fill(page, "start", start)
        (proved,) = mt.response(plant, derivation.design, start, [1]).to_dict()["outputs"]
        (verdict,) = verdicts(page)
        seen = {"monotonic": "✓" in verdict, "overshoot": "overshoots" in verdict, "undershoot": "under" in verdict}
        assert seen == {key: proved[key] for key in seen}, start
        assert page.locator(".region .start.fault").count() == (not proved["monotonic"])


def test_the_buttons_move_the_start_across_the_edge_of_the_region(visit):
    plant = mt.exercise(2, unsolvable=True, non_minimum_phase=True)
    derivation = lesson(plant)
    page = visit(derivation)
    for button, monotonic in ((".inside", True), (".outside", False)):
        page.click(button)
        start = [box.input_value() for box in page.locator("input.start").all()]
        assert derivation.design.regions().contains(start, [1, 2]) == (monotonic, True)
        assert ["✓" in verdict for verdict in verdicts(page)] == [monotonic, True]


def test_the_peaks_follow_the_start_and_the_reference(visit):
    plant, start, reference = mt.example("running"), [1, -2, 0, 3, 0.5], [2, -1, 0]
    derivation = lesson(plant, [-1, -2, -3])
    page = visit(derivation)
    fill(page, "start", start)
    fill(page, "reference", reference)
    proved = mt.response(plant, derivation.design, start, reference).to_dict()["inputs"]
    assert peaks(page) == pytest.approx([float(own["peak"]) for own in proved], rel=2e-3)
    assert verdicts(page) == ["✓ monotonic"] * 3


@pytest.mark.parametrize(
    ("rates", "message"), [([-2, -2], "excludes these rates"), ([1, -2], "must be negative"), (["", -2], "Enter a")]
)
def test_rates_without_a_design_show_no_gain(visit, rates, message):
    page = visit(lesson(EQUAL_RATES_FAIL, [-1, -2]))
    fill(page, "rate", rates)
    assert message in page.inner_text("#message")
    assert set(page.locator("#F td, .verdict").all_text_contents()) == {"–"}
    assert not page.locator("#outputs *").count()
    fill(page, "rate", [-3, -2])
    assert_shows(page, mt.design(EQUAL_RATES_FAIL, [-3, -2]))


def test_names_stay_text_in_a_lesson_that_fits_a_phone(visit):
    base = mt.exercise(2, unsolvable=True)
    names = {"name": HOSTILE[0], "states": HOSTILE[:4], "outputs": HOSTILE[4:], "inputs": ["*/ <!--", "a" * 60]}
    plant = mt.Plant(base.A, base.B, base.C, base.D, **names)
    page = visit(lesson(plant), PHONE)
    assert page.title() == f"Monotonic tracking: {HOSTILE[0]}"
    assert page.locator("#F thead th").all_text_contents()[1:] == names["states"]
    assert page.locator("#F tbody th").all_text_contents() == names["inputs"]
    assert (page.locator("script").count(), page.locator("a:not(#plant-file), img").count()) == (2, 0)
    assert_shows(page, lesson(plant).design)
    assert page.evaluate(SCROLLING, TEXT) == []


def test_on_a_phone_a_lesson_shows_everything_and_keeps_its_sliders_in_view(visit):
    page = visit(lesson(mt.example("four-state")), PHONE)
    assert "computed in floating point" in page.inner_text("main")
    assert page.evaluate(SCROLLING, f"{TEXT}, .equation, .table, .gain") == []
    page.evaluate("document.querySelector('#poles').scrollIntoView({block: 'center'})")
    assert 0 <= page.locator("input.slider").first.bounding_box()["y"] < 100


def test_nothing_overflows_or_runs_in_a_page(visit):
    """On a phone a wide matrix or table may scroll within its own box."""
    page = visit(render_html([*gallery(), *(block for name in HOSTILE for block in everywhere(name))]), 900)
    assert page.title() == f"Monotonic tracking: {HOSTILE[1]}"
    assert page.locator("script").count() == 0
    assert page.evaluate(SCROLLING, f"{TEXT}, .equation, .table") == []
    assert page.eval_on_selector_all("mtable, svg", "all => all.every(e => e.getBoundingClientRect().height >= 10)")
    page.set_viewport_size({"width": PHONE, "height": 800})
    assert page.evaluate(SCROLLING, TEXT) == []
