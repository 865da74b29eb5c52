import signal

import pytest

import seeds


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("several_seeds"):
        metafunc.parametrize("draw", range(3), indirect=True, ids="draw{}".format)


@pytest.fixture(autouse=True)
def draw(request, monkeypatch):
    monkeypatch.setattr(seeds, "shift", seeds.shift + 1000 * getattr(request, "param", 0))


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs deaf to Ctrl-C, and Python leaves them so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
