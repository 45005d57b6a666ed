"""A lesson and a sheet in Firefox. Playwright cannot drive Debian's build, so Mozilla's own driver does."""

import os
import shutil

import pytest

import monotrack_exact as mt

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
OVERFLOWING = """return [document.documentElement, ...document.querySelectorAll("p, li, figure, .display, #lesson")]
    .filter(element => element.scrollWidth > element.clientWidth + 1)
    .map(element => element.textContent.slice(0, 80))"""

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::monotrack_exact.Notice")]


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    if not FIREFOX:
        (pytest.fail if os.environ.get("MONOTRACK_REQUIRE_BROWSER") else pytest.skip)("Firefox is not installed")
    marionette = pytest.importorskip("marionette_driver.marionette")
    log = tmp_path_factory.mktemp("firefox") / "gecko.log"
    driver = marionette.Marionette(bin=FIREFOX, headless=True, port=0, gecko_log=str(log))
    driver.start_session()
    yield driver
    driver.cleanup()


@pytest.fixture
def visit(firefox, tmp_path):
    def open_page(source):
        source.save(tmp_path / "page.html")
        firefox.navigate((tmp_path / "page.html").as_uri())
        return firefox

    return open_page


def texts(page, selector):
    return [element.get_property("textContent") for element in page.find_elements("css selector", selector)]


def type_rates(page, rates):
    for box, rate in zip(page.find_elements("css selector", "input.rate"), rates, strict=True):
        box.clear()
        box.send_keys(rate)


@pytest.mark.parametrize(
    ("name", "typed", "rates"),
    [
        ("running", ["-3", "-1.5", "-0.4"], ["-3", "-1.5", "-0.4"]),
        ("quadtank_nonmin_phase", ["-0.02", "-0.03", "-0.04"], [["-0.02", "-0.03"], ["-0.04"]]),
    ],
)
def test_the_gain_shown_is_that_of_design(visit, name, typed, rates):
    page = visit(mt.explain(mt.example(name), interactive=True))
    type_rates(page, typed)
    F, _ = mt.design(mt.example(name), rates).to_numpy()
    assert list(map(float, texts(page, "#F td"))) == pytest.approx(F.ravel().tolist(), rel=1e-5, abs=1e-9)
    assert page.execute_script(OVERFLOWING) == []


def test_the_buttons_cross_the_edge_of_the_region(visit):
    page = visit(mt.explain(mt.example("motor"), [-4, -10], interactive=True))
    for button, verdict in (".outside", "✗ not monotonic: overshoots"), (".inside", "✓ monotonic"):
        page.find_element("css selector", button).click()
        assert texts(page, ".verdict") == [verdict]


def test_an_excluded_rate_names_its_condition(visit):
    plant = mt.Plant([[2, 0], [0, 3]], [[1, 1], [1, 1]], [[0, 0], [0, 0]], [[1, 0], [0, 1]])
    page = visit(mt.explain(plant, [-1, -2], interactive=True))
    type_rates(page, ["-2", "-2"])
    assert "≠" in texts(page, "#rates #message")[0]


def test_a_sheet_fits_its_page(visit):
    page = visit(mt.sheet(2, solutions=True))
    assert page.execute_script(OVERFLOWING) == [] and len(texts(page, ".questions li")) == 12
