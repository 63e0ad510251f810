import pytest

from tests.daemon.conftest import cleanup, cli, make_daemon  # noqa: F401 (fixtures)
from tests.tools import require


@pytest.fixture(scope="session", autouse=True)
def the_extra():
    require(module="aiohttp")
