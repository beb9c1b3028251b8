import pytest

from orr_automation._model.platforms import bundled_platforms
from tests.conformance.network import Network


@pytest.fixture(params=bundled_platforms())
def network(request, tmp_path):
    return Network(request.param, tmp_path)


def pytest_collection_modifyitems(items):
    for item in items:
        daemon = item.name.endswith(("[bird]", "[frr]"))
        if daemon and item.name.startswith("test_a_router_takes_the_edit"):
            item.add_marker(pytest.mark.live)
