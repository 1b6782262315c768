"""Reading ScriptHut's task lists, and the cluster sections of its config file."""

import pytest
from pydantic import ValidationError

from orchestrator.declarations import DeclaredCatalog
from orchestrator.errors import InvalidInput
from orchestrator.formats.compile import CompileContext, compile_flow
from orchestrator.model.backend import Backend
from orchestrator.model.flow import Origin
from orchestrator.model.resources import clock, megabytes, seconds
from orchestrator.settings import Settings, load_settings
from tests.support.clusters import task

SCRIPTHUT_YAML = """
backends:
  - name: north
    ssh: {host: north.example.org, port: 22, user: ada, key_path: ~/.ssh/id_rsa, known_hosts: null}
    account: 1234
    login_shell: false
    clone_dir: ~/repos
  - {name: south, type: pbs, ssh: {host: south.example.org, user: ada}, queue: long, env: [{set: {A: b}}]}
  - {name: cloud, type: ecs, aws: {region: eu-west-1, cluster_name: c}}
environments:
  - name: r-4.10
    variables: {VERSION: 4.10, VERBOSE: true, LIBRARY: $HOME/r}
    extra_init: module load R
workflows:
  - name: nightly
    backend: north
    command: python plan.py
    git: {repo: "git@example.org:lab/study.git", deploy_key: ~/.ssh/deploy}
sources: []
settings: {poll_interval: 60}
"""


def compiled(tasks, settings=None, **origin):
    settings = settings or Settings()
    return compile_flow(tasks, CompileContext(DeclaredCatalog(settings), settings, Origin(**origin)))


def problems(tasks, settings=None):
    with pytest.raises(InvalidInput) as refusal:
        compiled(tasks, settings)
    return {problem.place: problem.message for problem in refusal.value.details}


@pytest.fixture
def scripthut(tmp_path):
    (tmp_path / "scripthut.yaml").write_text(SCRIPTHUT_YAML)
    return load_settings(tmp_path / "scripthut.yaml")


def test_a_scripthut_file_loads_as_it_is(scripthut):
    north, south, _ = scripthut.backends
    assert (north.type, north.account, north.reads_profile, south.reads_profile) == (
        "slurm",
        "1234",
        False,
        True,
    )
    assert scripthut.environments[0].variables == {"VERSION": "4.10", "VERBOSE": "true", "LIBRARY": "$HOME/r"}
    assert scripthut.workflows[0].git.branch == "main"


def test_what_a_scripthut_file_asks_in_vain_is_said(scripthut):
    assert compiled([task("a")], scripthut, backend="north").warnings == []
    warnings = "\n".join(compiled([task("a", environment="r-4.10")], scripthut, backend="south").warnings)
    assert "have no effect: env" in warnings
    assert "the $ in LIBRARY" in warnings
    assert "type ecs" in problems([task("a", backend="cloud")], scripthut)["tasks[0].backend"]


@pytest.mark.parametrize(
    ("backends", "words"),
    [
        ([{"name": "a", "max_concurent": 1}], "did you mean 'max_concurrent'"),
        ([{"name": "a"}, {"name": "a"}], "used 2 times"),
        ([{"name": "a", "type": "ssh"}], "needs `ssh`"),
        ([{"name": "a", "host": "login", "user": "ada"}], "put host, user under `ssh`"),
        ([{"name": "a", "ssh": {"host": "-oProxyCommand=x"}}], "host"),
    ],
)
def test_bad_backends_are_refused(backends, words):
    with pytest.raises(ValidationError, match=words):
        Settings(backends=backends)


def test_a_list_becomes_hpc_tasks_on_the_only_backend():
    settings = Settings(backends=[{"name": "north", "max_concurrent": 7}])
    flow = compiled([task("b.1"), task("b.2", cpus="4"), task("c", deps="b.*", retries=2)], settings)
    first, second, last = flow.tasks
    assert (second.executor, second.config) == ("hpc", {"command": "true", "cpus": 4, "backend": "north"})
    assert (last.depends_on, last.retries) == (["b.1", "b.2"], 2)
    assert (first.plan.gate.limit, first.plan.resumable, first.plan.own_retries) == (7, True, True)
    assert [each["name"] for each in flow.definitions.values()] == ["north"]


def test_with_no_backend_a_list_runs_here():
    [only] = compiled({"tasks": [task("a")]}).tasks
    assert (only.config["backend"], only.plan.resumable) == ("local", False)


def test_mistakes_are_named_where_they_were_written():
    found = problems(
        [
            task("a", memory="lots", time_limit="2h", cpus=0),
            task("b", depends_on=["a"], partiton="gpu"),
            task("c", " ", env_vars={"A-B": "1"}, deps=["nothing.*"]),
            task("d", backend="${tasks.a.output.stdout}", working_dir="a\0b"),
        ]
    )
    assert "like 500M" in found["tasks[0].memory"]
    assert "like 30:00" in found["tasks[0].time_limit"]
    assert "'deps'" in found["tasks[1].depends_on"]
    assert "'partition'" in found["tasks[1].partiton"]
    assert "'A-B'" in found["tasks[2].env_vars"]
    assert {"tasks[0].cpus", "tasks[2].command", "tasks[3].working_dir"} <= found.keys()
    assert (
        "reference"
        in problems([task("a"), task("d", backend="${tasks.a.output.stdout}")])["tasks[1].backend"]
    )


def test_partitions_are_mapped_as_scripthut_maps_them():
    backend = Backend(name="a", partition_map={"gpu": "a100"}, default_partition="cpu")
    assert [backend.partition_for(each) for each in ("gpu", "normal")] == ["a100", "cpu"]
    assert Backend(name="a", type="pbs", queue="long").partition_for("gpu") == "long"
    [warning] = compiled([task("a", partition="big"), task("b")], Settings(backends=[backend])).warnings
    assert "'cpu' is used" in warning


def test_memory_and_time_are_read_as_slurm_reads_them():
    sizes = {"4G": 4096, "4GB": 4096, "4g": 4096, "500M": 500, "500": 500, "1T": 1 << 20, "1500K": 2, "0": 0}
    assert {text: megabytes(text) for text in sizes} == sizes
    times = {"30": "00:30:00", "30:00": "00:30:00", "4:00:00": "04:00:00", "1-00:00:00": "24:00:00"}
    times |= {"2-3": "51:00:00", "2-3:30": "51:30:00", "UNLIMITED": "00:00:00"}
    assert {text: clock(seconds(text)) for text in times} == times


def test_a_path_that_looks_as_if_it_were_expanded_gets_a_warning():
    expanded = task("a", working_dir="$SCRATCH/run", output_file="out-%j.txt", error_file="~/100%")
    referring = task("b", deps=["a"], working_dir="${tasks.a.output.stdout}")
    directory, output = compiled([expanded, referring]).warnings
    assert "working_dir: $SCRATCH is kept as written" in directory
    assert "output_file: %j is kept as written" in output
