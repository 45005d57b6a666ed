import os

import pytest
from hypothesis import HealthCheck, settings

from monotrack_exact._cli.main import app
from support import Outcome

# The tests run one to a core, and their matrices are too small for threads to help.
os.environ.setdefault("OMP_NUM_THREADS", "1")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=30, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=1000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_configure(config):
    # Many tests choose rates with no regard to the plant. Those of this warning catch it themselves.
    config.addinivalue_line("filterwarnings", "ignore:This design is fragile")
    config.addinivalue_line("markers", "slow: runs only with MONOTRACK_SLOW=1, as in CI")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("MONOTRACK_SLOW"):
        pytest.skip("set MONOTRACK_SLOW=1 to run the slow tests")


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command in this process, as if into a pipe."""
    monkeypatch.delenv("COLUMNS", raising=False)
    monkeypatch.setattr("os.get_terminal_size", lambda *_: os.terminal_size((0, 0)))

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            app([str(argument) for argument in arguments], prog_name="monotrack")
        return Outcome(stop.value.code, *capsys.readouterr())

    return run_command
