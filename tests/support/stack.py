"""Real stacks for acceptance tests: `skirret serve`, or its parts as separate processes."""

import contextlib
import functools
import itertools
import json
import secrets

import pytest
import requests

from orchestrator.settings import Settings
from skirret import Client, SkirretError
from skirret.local import local_address
from skirret.stack.store import EmbeddedStore
from tests.support.processes import (
    TEST_SECRET,
    Part,
    assert_no_survivors,
    marked_environment,
    merged,
    run_skirret,
)
from tests.support.store import store_server
from tests.support.waiting import free_port, wait_for

__all__ = ["TEST_SECRET", "Stack", "running_stack"]

_living_stacks = []


class Http:
    """Plain requests to the API, with the admin key unless `key` says otherwise."""

    def __init__(self, url, key):
        self._url, self._key = url, key
        for method in ("get", "head", "post", "put", "patch", "delete", "options"):
            setattr(self, method, functools.partial(self.request, method))

    def request(self, method, path, *, key=..., headers=None, timeout=60, **options):
        key = self._key if key is ... else key
        headers = {**({"Authorization": f"Bearer {key}"} if key else {}), **(headers or {})}
        with requests.Session() as session:
            session.trust_env = False
            return session.request(method, self._url + path, headers=headers, timeout=timeout, **options)


class Stack:
    def __init__(self, root, env=None, config=None):
        self.root = root
        self.data_dir = root / "data"
        self.directory = root / "work"
        self.directory.mkdir(parents=True)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.environment = merged(
            marked_environment(
                SKIRRET_API_KEY=f"test-key-{secrets.token_hex(12)}",
                SKIRRET_DATA_DIR=self.data_dir,
                SKIRRET_URL=self.url,
                SKIRRET_CONCURRENCY=4,
                SKIRRET_STORE_FSYNC="no",
                SKIRRET_CONFIG=root / "skirret.yaml",
            ),
            env,
        )
        (root / "skirret.yaml").write_text(config if isinstance(config, str) else json.dumps(config or {}))
        self.key = self.environment.get("SKIRRET_API_KEY")
        self.settings = Settings(
            data_dir=self.data_dir,
            url=self.url,
            api_key=self.key,
            redis_url=self.environment.get("SKIRRET_REDIS_URL"),
            file_store=self.environment.get("SKIRRET_FILE_STORE"),
            store_server=store_server(),
            store_fsync="no",
        )
        self.store = None
        self.parts = {}
        self._queue_numbers = itertools.count(1)

    def start(self, args=(), split=False, workers=1):
        if split and not self.settings.redis_url:
            self.store = EmbeddedStore(self.settings).__enter__()
            self.environment["SKIRRET_REDIS_URL"] = self.settings.store_url
        self.add("api" if split else "serve", "--port", self.port, *args)
        if split:
            self.add("coordinator")
            for _ in range(workers):
                self.add("worker")
        self.wait_until_ready(workers if split else 1)

    def add(self, command, *args, env=None, cwd=None):
        """Starts one more process. The second worker is `parts["worker-2"]`."""
        names = itertools.chain([command], (f"{command}-{n}" for n in itertools.count(2)))
        name = next(name for name in names if name not in self.parts)
        environment = merged(self.environment, env)
        self.parts[name] = Part(
            [command, *args], environment, cwd or self.directory, self.root / f"{name}.log"
        )
        return self.parts[name].start()

    def add_worker(self, *args, env=None, cwd=None):
        """Starts one more worker, and waits until it has joined."""
        before = {worker.name for worker in self.client.workers().workers}
        part = self.add("worker", *args, env=env, cwd=cwd)
        self._wait_on(part, lambda: {worker.name for worker in self.client.workers().workers} - before)
        return part

    def wait_until_ready(self, workers=0):
        front = self.parts.get("serve") or self.parts["api"]
        self._wait_on(front, lambda: local_address(self.data_dir))
        with Client(self.url, retries=0, timeout=2) as probe:
            self._wait_on(front, probe.ready)
        if self.key is None and (self.data_dir / "admin.key").exists():
            self.key = (self.data_dir / "admin.key").read_text().strip()
        self.client = Client(self.url, self.key, outage_secs=60)
        self.http = Http(self.url, self.key)
        self._wait_on(front, lambda: len(self.client.workers().workers) >= workers)

    def _wait_on(self, part, condition):
        def holds():
            assert part.running, f"`skirret {part.arguments[0]}` ended:\n{self.logs()}"
            return condition()

        wait_for(holds, f"`skirret {part.arguments[0]}` to be ready", timeout=90)

    def restart(self):
        """Stops every process, the store included, and starts them again on the same port and data."""
        parts = [part for part in self.parts.values() if part.running]
        self._stop()
        if self.store:
            self.store.__enter__()
        for part in parts:
            part.start()
        self.wait_until_ready()

    def _stop(self):
        with contextlib.ExitStack() as stops:
            if self.store:
                stops.callback(self.store.stop)
            for part in self.parts.values():
                stops.callback(part.stop)

    def close(self):
        try:
            if hasattr(self, "client"):
                with (
                    contextlib.suppress(SkirretError),
                    Client(self.url, self.key, retries=0, timeout=5) as client,
                ):
                    for flow in client.flows(state="running"):
                        client.cancel(flow.id)
                self.client.close()
            self._stop()
        finally:
            assert_no_survivors(self.environment)

    def logs(self):
        return "\n".join(f"--- {name} ---\n{part.log()}" for name, part in self.parts.items())

    def queue(self, **config):
        """The id of a fresh queue, which retries nothing unless told to."""
        return self.client.queues.create(f"q{next(self._queue_numbers)}", {"max_retries": 0, **config}).id

    def submit(self, flow, queue=None, **options):
        return self.client.submit(flow, queue or self.queue(), **options)

    def wait(self, flow_id, timeout=90):
        try:
            return self.client.wait(flow_id, timeout)
        except TimeoutError as error:
            tasks = self.client.flow(flow_id).tasks
            stuck = [(task.id, task.status, task.reason) for task in tasks if task.completed_at is None]
            raise AssertionError(f"{error} Unfinished: {stuck[:20]}") from None

    def run(self, flow, queue=None, timeout=90, **options):
        return self.wait(self.submit(flow, queue, **options).id, timeout)

    def wait_for_task(self, flow_id, task_id, *statuses, timeout=60):
        """Waits until the task exists and its status, or its state, is one of those given."""

        def arrived():
            answer = self.http.get(f"/api/v1/flows/{flow_id}/tasks/{requests.utils.quote(task_id, safe='')}")
            return answer.ok and {answer.json()["status"], answer.json()["state"]} & set(statuses)

        wait_for(arrived, f"task {task_id} to be {' or '.join(statuses)}", timeout=timeout)
        return self.client.task(flow_id, task_id)

    def log(self, flow_id, task_id):
        return "".join(
            entry.message.removesuffix("\n") + "\n" for entry in self.client.logs(flow_id, task_id)
        )

    def cli(self, *args, input=None, cwd=None, env=None):
        return run_skirret(args, merged(self.environment, env), cwd or self.directory, input)


@contextlib.contextmanager
def running_stack(root, *, env=None, config=None, args=(), split=False, workers=1):
    stack = Stack(root, env, config)
    _living_stacks.append(stack)
    try:
        stack.start(args, split, workers)
        yield stack
    finally:
        _living_stacks.remove(stack)
        stack.close()


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """One `skirret serve` that the tests of this process share. Use fresh queues, and kill nothing."""
    with running_stack(tmp_path_factory.mktemp("stack")) as shared:
        yield shared


@pytest.fixture
def start_stack(tmp_path_factory):
    """Starts stacks that last for this test. It takes the options of `running_stack`."""
    with contextlib.ExitStack() as stacks:
        yield lambda **options: stacks.enter_context(
            running_stack(tmp_path_factory.mktemp("stack"), **options)
        )


@pytest.fixture
def skirret(tmp_path):
    """Runs the command in `tmp_path`, with no server."""
    environment = marked_environment()

    def run(*args, input=None, cwd=None, env=None):
        return run_skirret(args, merged(environment, env), cwd or tmp_path, input)

    run.environment = environment
    yield run
    assert_no_survivors(environment)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.failed:
        for stack in _living_stacks:
            tails = (f"--- {name} ---\n{part.log()[-6000:]}" for name, part in stack.parts.items())
            report.sections.append((f"The stack at {stack.url}", "\n".join(tails)))
    return report
