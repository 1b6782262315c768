"""Keeps the developer's own settings out of the tests, and offers the fixtures that all of them share."""

import os

import pytest

pytest_plugins = [
    "tests.support.podman",
    "tests.support.slurm",
    "tests.support.s3",
    "tests.support.store",
    "tests.support.http_server",
    "tests.support.stack",
    "tests.support.rig",
]


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("SKIRRET_", "TASKED_")) and not name.startswith("SKIRRET_TEST_"):
                patch.delenv(name)
        home = tmp_path_factory.mktemp("home")
        patch.setenv("XDG_DATA_HOME", str(home))
        # Nothing may reach an engine or a cloud that a test did not start.
        patch.setenv("DOCKER_HOST", f"unix://{home}/no-engine")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield
