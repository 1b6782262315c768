"""S3 for tests: moto's server on loopback, with keys of its own."""

import importlib.util
import socket
import subprocess
import sys
import uuid

import pytest

from tests.support.waiting import free_port, unavailable, wait_for


class S3Server:
    access_key_id = "test-access-key"
    secret_access_key = "test-secret-key"
    region = "us-east-1"

    def __init__(self, port):
        import boto3

        self.endpoint_url = f"http://127.0.0.1:{port}"
        self.client = boto3.client(
            "s3",
            endpoint_url=self.endpoint_url,
            aws_access_key_id=self.access_key_id,
            aws_secret_access_key=self.secret_access_key,
            region_name=self.region,
        )

    @property
    def env(self):
        """Points a process's S3 clients at this server."""
        return {
            "AWS_ENDPOINT_URL": self.endpoint_url,
            "AWS_ENDPOINT_URL_S3": self.endpoint_url,
            "AWS_ACCESS_KEY_ID": self.access_key_id,
            "AWS_SECRET_ACCESS_KEY": self.secret_access_key,
            "AWS_DEFAULT_REGION": self.region,
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def bucket(self):
        """Makes an empty bucket, and returns its name."""
        name = f"test-{uuid.uuid4().hex[:12]}"
        self.client.create_bucket(Bucket=name)
        return name

    def keys(self, bucket):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=bucket)
        return [item["Key"] for page in pages for item in page.get("Contents", ())]


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    if not (importlib.util.find_spec("moto") and importlib.util.find_spec("s3fs")):
        unavailable("Needs moto and s3fs: pip install 'moto[server]' s3fs.")
    port = free_port()
    log = tmp_path_factory.mktemp("s3") / "log"
    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", str(port)]
    with log.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=output) as server:
        try:
            wait_for(lambda: server.poll() is not None or _listens(port), "moto's server", timeout=120)
            assert server.poll() is None, log.read_text()
            yield S3Server(port)
        finally:
            server.kill()
