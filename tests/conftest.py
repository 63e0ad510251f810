import sys
from pathlib import Path

import pytest
from hypothesis import settings

from tests.ports import unused_port
from tests.tools import require

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        require(*mark.args, **mark.kwargs)


@pytest.fixture(scope="session")
def sparsescope():
    """The installed command."""
    return str(Path(sys.executable).with_name("sparsescope"))


@pytest.fixture(scope="session")
def recordings():
    """Third-party recordings, which are kept beside the checkout and not in it."""
    folder = Path(__file__).parents[2] / "shared" / "recordings"
    if not folder.is_dir():
        pytest.skip("the third-party recordings are not beside the checkout")
    return folder


@pytest.fixture
def free_port():
    """A function that gives an unused loopback port."""
    return unused_port
