import re
from pathlib import Path

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.settings import Settings, load_settings


@pytest.fixture(autouse=True)
def _in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(*config, **flags):
    with pytest.raises(InvalidInput) as caught:
        load_settings(*config, **flags)
    return [str(problem) for problem in caught.value.details]


def test_flags_beat_variables_which_beat_the_file(monkeypatch):
    Path("skirret.yaml").write_text("port: 1\nlease_secs: 10\nconcurrency: 100\n")
    monkeypatch.setenv("SKIRRET_PORT", "2")
    monkeypatch.setenv("SKIRRET_LEASE_SECS", "20")
    monkeypatch.setenv("SKIRRET_CONCURRENCY", "")
    settings = load_settings(port=3, lease_secs=None)
    assert (settings.port, settings.lease_secs, settings.concurrency) == (3, 20, 100)


def test_the_flag_beats_the_variable_that_names_the_file(monkeypatch):
    for port, name in enumerate(["skirret.yaml", "named.yaml", "flagged.yaml"]):
        Path(name).write_text(f"port: {port}")
    monkeypatch.setenv("SKIRRET_CONFIG", "named.yaml")
    assert (load_settings().port, load_settings(Path("flagged.yaml")).port) == (1, 2)


def test_taskeds_variables_count_after_skirrets(monkeypatch, tmp_path):
    monkeypatch.setenv("TASKED_INTEGRATIONS_DIR", "theirs")
    monkeypatch.setenv("TASKED_TOKEN_CACHE", "theirs.db")
    monkeypatch.setenv("SKIRRET_TOKEN_CACHE", "ours.db")
    settings = load_settings()
    assert (settings.integrations_dir, settings.token_cache) == (tmp_path / "theirs", tmp_path / "ours.db")


def test_a_variable_may_hold_a_list(monkeypatch):
    monkeypatch.setenv("SKIRRET_CONTAINER_NETWORKS", "host, none")
    monkeypatch.setenv("SKIRRET_QUEUES", '[{"id": "builds", "config": {"concurrency": 2}}]')
    settings = load_settings()
    assert settings.container_networks == ["host", "none"]
    assert settings.queues[0].config.concurrency == 2


def test_a_relative_path_starts_where_it_was_written(tmp_path):
    Path("etc").mkdir()
    Path("etc/a.yaml").write_text("data_dir: ../state\nfile_store: files\n")
    settings = load_settings(Path("etc/a.yaml"), token_cache="~/tokens")
    assert (settings.data_dir, settings.file_store) == (tmp_path / "state", str(tmp_path / "etc/files"))
    assert settings.token_cache == Path.home() / "tokens"


@pytest.mark.parametrize(
    "content", [b"", b"# nothing yet\n", b"port:\n", "port: '8080'\r\n".encode("utf-16")]
)
def test_a_file_as_people_save_it(content):
    Path("skirret.yaml").write_bytes(content)
    assert load_settings().port == 8080


def test_a_scripthut_file_loads_as_it_is(caplog):
    Path("scripthut.yaml").write_text(
        """
        backends:
          - {name: grid, type: slurm, ssh: {host: login.grid.invalid, user: me, key_path: ~/.ssh/grid}}
        environments:
          - {name: r, variables: {R_THREADS: 2}, extra_init: module load R}
        workflows:
          - {name: sweep, backend: grid, command: ./sweep.sh, max_concurrent: 3}
        settings: {poll_interval: 30, server_port: 8000}
        sources: []
        """
    )
    settings = load_settings(Path("scripthut.yaml"))
    assert [each.name for each in (*settings.backends, *settings.environments, *settings.workflows)] == [
        "grid",
        "r",
        "sweep",
    ]
    assert not caplog.records


def test_a_misspelled_setting_is_named_with_the_nearest():
    Path("skirret.yaml").write_text("lease_sec: 5\nredis-url: x\n")
    assert refusal() == [
        "skirret.yaml: lease_sec: unknown setting; did you mean 'lease_secs'?",
        "skirret.yaml: redis-url: unknown setting; did you mean 'redis_url'?",
    ]


def test_a_misspelled_key_inside_a_setting_is_named_with_the_nearest():
    Path("skirret.yaml").write_text("queues: [{id: q, config: {concurency: 2, secrets: {A: {fiel: f}}}}]")
    assert sorted(refusal()) == [
        "skirret.yaml: queues[0].config.concurency: unknown key; did you mean 'concurrency'?",
        "skirret.yaml: queues[0].config.secrets.A.fiel: unknown key; did you mean 'file'?",
    ]


def test_a_queue_is_read_as_forgivingly_as_a_flow():
    Path("skirret.yaml").write_text("queues:\n  - id: 1.10\n    config:\n      concurrency:\n")
    (queue,) = load_settings().queues
    assert (queue.id, queue.config.concurrency) == ("1.10", 10)
    Path("skirret.yaml").write_text("queues: [{id: my queue}]")
    assert "queues[0].id: must start with a letter, a digit" in refusal()[0]


def test_a_misspelled_variable_is_warned_of_but_a_tasks_own_are_not(monkeypatch, caplog):
    for name in ("SKIRRET_REDIS_URI", "SKIRRET_FLOW_ID", "SKIRRET_TASK_ID", "SKIRRET_ATTEMPT"):
        monkeypatch.setenv(name, "x")
    load_settings()
    assert caplog.messages == ["warning: SKIRRET_REDIS_URI is not a setting; did you mean SKIRRET_REDIS_URL?"]


def test_every_bad_value_is_named_by_its_source(monkeypatch):
    Path("skirret.yaml").write_text("queues: [{id: q, config: {concurrency: 0}}]")
    monkeypatch.setenv("SKIRRET_LEASE_SECS", "soon")
    assert sorted(problem.rpartition(": ")[0] for problem in refusal(concurrency=-1)) == [
        "--concurrency",
        "SKIRRET_LEASE_SECS",
        "skirret.yaml: queues[0].config.concurrency",
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [("port: [1\n", "line 2"), ("- port\n", "must be an object"), ("port: 1\nport: 2\n", "line 2")],
)
def test_a_broken_file_is_named(content, expected):
    Path("skirret.yaml").write_text(content)
    (problem,) = refusal()
    assert problem.startswith("skirret.yaml: ") and expected in problem


@pytest.mark.parametrize("name", ["url", "public_url", "flower_url"])
@pytest.mark.parametrize("address", ["ftp://host", "http://", "http://host:port", "http://me:pw@host"])
def test_a_bad_address_is_refused(name, address):
    assert refusal(**{name: address}) == [f"--{name.replace('_', '-')}: must look like http://HOST:PORT"]


def test_settings_as_people_type_them():
    settings = load_settings(url="host:80/api/v1/", public_url="https://host/jobs/", log_level="INFO")
    assert (settings.url, settings.public_url) == ("http://host:80", "https://host/jobs")
    assert settings.log_level == "info"


def test_the_variables_that_kubernetes_sets_for_a_service_are_no_settings(monkeypatch):
    monkeypatch.setenv("SKIRRET_PORT", "tcp://192.0.2.1:80")
    monkeypatch.setenv("SKIRRET_FLOWER_PORT", "tcp://192.0.2.2:80")
    assert (load_settings().port, load_settings().flower_port) == (8080, 5555)


def test_a_named_file_must_exist():
    assert refusal(Path("gone.yaml")) == [
        "gone.yaml: the config file cannot be read: No such file or directory"
    ]


def test_the_reference_lists_every_setting_and_no_other():
    page = (Path(__file__).parents[2] / "docs/reference/settings.md").read_text()
    assert set(re.findall(r"^\| `([a-z_0-9]+)` \|", page, re.MULTILINE)) == set(Settings.model_fields)
