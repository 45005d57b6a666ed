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


@pytest.fixture
def run(capsys):
    """Run the command in this process."""

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            app([str(argument) for argument in arguments], prog_name="monotrack")
        return Outcome(stop.value.code, *capsys.readouterr())

    return run_command
