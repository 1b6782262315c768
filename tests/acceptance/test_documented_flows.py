"""Every flow in the README, the docs and examples/ is valid, and those in the docs that can run here do."""

import re

import pytest

from orchestrator.declarations import DeclaredCatalog
from orchestrator.formats.compile import CompileContext, compile_flow
from orchestrator.model.queue import QueueConfig
from orchestrator.settings import Settings
from tests.support.stack import running_stack
from tests.support.waiting import wait_for
from tests.support.written_flows import EXAMPLES, REPOSITORY, documented_flows, example_flows, flows_on

SELF_CONTAINED = {"shell", "noop", "delay", "spawn", "trigger", "approval", "callback"}
# What only the reader's own server could know.
UNKNOWN_HERE = re.compile(r"server|cannot check", re.IGNORECASE)


def secrets_of(written):
    return {name: {"env": "TEST_SECRET"} for name in re.findall(r"secrets\.([\w-]+)", written.text)}


def compiled(written):
    settings = Settings(integrations_dir=EXAMPLES / "http" / "integrations")
    queue = QueueConfig(secrets=secrets_of(written))
    return compile_flow(
        written.text.encode(), CompileContext(DeclaredCatalog(settings), settings, queue=queue)
    )


def needs_nothing_outside(written):
    executors = set(re.findall(r"""executor"?:\s*["']?([\w-]+)""", written.text))
    return written.may_run and executors and executors <= SELF_CONTAINED and "://" not in written.text


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A stack of its own, since the commands look at the directory in which they run."""
    with running_stack(tmp_path_factory.mktemp("documented")) as stack:
        (stack.directory / "docs").symlink_to(REPOSITORY / "docs")
        yield stack


@pytest.mark.parametrize("written", documented_flows() + example_flows(), ids=lambda each: each.place)
def test_it_is_valid(written):
    assert [each for each in compiled(written).warnings if not UNKNOWN_HERE.search(each)] == []


@pytest.mark.parametrize(
    "written", list(filter(needs_nothing_outside, documented_flows())), ids=lambda each: each.place
)
def test_it_runs(project, written):
    flow = project.submit(written.text, project.queue(secrets=secrets_of(written)))

    def ended():
        for task in project.client.tasks(flow.id, status="waiting"):
            if task.executor_type == "approval":
                project.client.approve(flow.id, task.id)
            elif task.executor_type == "callback":
                project.client.ack(flow.id, task.id)
        return project.client.status(flow.id).state != "running"

    wait_for(ended, "the flow to end", timeout=90)
    assert [(task.id, task.error) for task in project.wait(flow.id).tasks if task.state != "succeeded"] == []


def test_flows_are_told_from_other_blocks():
    blocks = [
        "```yaml\nname: a\ntasks: [\n```",
        "```yaml\nqueues:\n  - id: a\n```",
        '<!-- not run -->\n  ```json\n  [{"tool": "a:b"}]\n  ```',
        "```sh\nskirret run - <<'EOF'\n- {id: a, executor: noop}\nEOF\n```",
    ]
    found = [(each.place, each.may_run) for each in flows_on("\n".join(blocks), "page")]
    assert found == [("page:1", True), ("page:10", False), ("page:13", True)]
    assert len(list(filter(needs_nothing_outside, documented_flows()))) >= 5


def test_each_example_is_listed_and_run_by_some_test():
    tests = "".join(file.read_text() for file in (REPOSITORY / "tests").rglob("test_*.py"))
    index = (EXAMPLES / "README.md").read_text()
    for example in example_flows():
        assert example.place.rpartition("/")[2] in tests, f"no test runs {example.place}"
        assert example.place.removeprefix("examples/") in index
