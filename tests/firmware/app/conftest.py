import gc

import pytest


@pytest.fixture(autouse=True)
def quick_collections(monkeypatch):
    """The application collects after each epoch. With pytest's heap, that would be most of a test's time."""
    monkeypatch.setattr(gc, "collect", lambda: None)
