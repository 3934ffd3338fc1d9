import pytest

from tests.support.bridge import BridgedPlan


@pytest.fixture
def bridged(shell):
    return BridgedPlan(shell)
