import pytest

from tests.security.secured import secured_servers


@pytest.fixture(scope="package")
def secured():
    with secured_servers() as servers:
        yield servers
