"""A bare store. SKIRRET_TEST_STORE=redis-server runs that program in place of the bundled Valkey."""

import contextlib
import os

import pytest

from orchestrator.settings import Settings
from skirret.stack.store import EmbeddedStore
from tests.support.waiting import require

_CHOSEN_SERVER = os.environ.get("SKIRRET_TEST_STORE")


def store_server():
    return require(_CHOSEN_SERVER) if _CHOSEN_SERVER else None


@contextlib.contextmanager
def running_store(data_dir, **overrides):
    """Yields the settings of a fresh store; for fixtures of a wider scope, and for property tests."""
    settings = Settings(data_dir=data_dir, store_server=store_server(), **{"store_fsync": "no", **overrides})
    with EmbeddedStore(settings):
        yield settings


@pytest.fixture
def store_settings(tmp_path_factory):
    """Settings whose `store_url` is an empty store of this test's own."""
    with running_store(tmp_path_factory.mktemp("data")) as settings:
        yield settings
