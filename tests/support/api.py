"""The Flask application on a store of its own, with no coordinator and no worker: nothing submitted runs."""

import contextlib
import itertools
import json

from api.app import create_app
from tests.support.store import running_store

ADMIN_KEY = "the-admin-key-of-these-tests"
V1 = "/api/v1"
EVERYTHING = [{"action": "*", "resource": "*"}]


def shell_flow(*task_ids, **fields):
    tasks = [{"id": each, "executor": "shell", "config": {"command": "true"}} for each in task_ids or ["a"]]
    return {"tasks": tasks, **fields}


def refusal(response):
    """The status and the code of an error, whose shape it checks."""
    body = json.loads(response.text)
    assert set(body) == {"error", "message", "details"}, body
    return response.status_code, body["error"]


def parse_events(text):
    frames = [
        dict(line.split(": ", 1) for line in frame.split("\n")) for frame in text.split("\n\n") if frame
    ]
    return [{**frame, "data": json.loads(frame["data"])} for frame in frames if "event" in frame]


class LocalApi:
    def __init__(self, settings):
        self.settings = settings
        self.app = create_app(settings)
        self.app.coordinator.open()
        self.store = self.app.coordinator.store
        self._numbers = itertools.count()

    def request(self, method, path, key=ADMIN_KEY, headers=None, **options):
        headers = {**({"Authorization": f"Bearer {key}"} if key else {}), **(headers or {})}
        return self.app.test_client().open(path, method=method, headers=headers, **options)

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, body=None, **options):
        return self.request("POST", path, **({} if body is None else {"json": body}), **options)

    def created(self, path, body, **options):
        response = self.post(path, body, **options)
        assert response.status_code == 201, response.text
        return response.json

    def queue(self, organization="default", **config):
        queue = {"id": f"queue-{next(self._numbers)}", "organization": organization, "config": config}
        return self.created(f"{V1}/queues", queue)["id"]

    def flow(self, document=None, queue=None, **options):
        """The path of a new flow."""
        flow = self.created(f"{V1}/queues/{queue or self.queue()}/flows", document or shell_flow(), **options)
        return f"{V1}/flows/{flow['id']}"

    def key(self, organization="default", permissions=EVERYTHING):
        key = {"name": "a test", "organization": organization, "permissions": permissions}
        return self.created(f"{V1}/keys", key)


@contextlib.contextmanager
def local_api(data_dir, **overrides):
    with running_store(data_dir, **{"api_key": ADMIN_KEY, **overrides}) as settings:
        yield LocalApi(settings)
