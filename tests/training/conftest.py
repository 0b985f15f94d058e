import pytest

from hetnet_agents.training import curve


@pytest.fixture(autouse=True)
def _no_pictures(request, monkeypatch):
    """A run draws its curve at each validation, which is slow. Only slow tests and shared runs draw it."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(curve, "_picture", lambda *_: b"")
