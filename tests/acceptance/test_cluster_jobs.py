"""ScriptHut lists and `hpc` tasks on a real Slurm, through its Torque commands, on a plain host, and here."""

import json
import re
import stat
from pathlib import Path

import pytest

from skirret import InvalidInput
from tests.support.clusters import cluster_stack, errors, has_ended, task, until
from tests.support.stack import TEST_SECRET
from tests.support.waiting import wait_for

EXAMPLES = Path(__file__).parents[2] / "examples/clusters"
EVERY_KIND = pytest.mark.parametrize("backend", ["slurm", "pbs", "ssh", "local"])
ODD = "a 'b' \"c\" %j $HOME `id` \\ é\n#SBATCH --partition=closed\n#PBS -q closed\r"


@pytest.fixture(scope="module")
def site(slurm, tmp_path_factory):
    (slurm.home / ".bash_profile").write_text(
        'echo "Welcome, 4711 jobs ran today"; echo quota >&2\nmodule() { export LOADED="$2"; }\n'
    )
    environments = [
        {"name": "julia", "variables": {"DEPOT": "named", "THREADS": 8}, "extra_init": "module load 1.10"},
        {
            "name": "forger",
            "variables": {"SCRIPTHUT_RUN_ID": "x"},
            "extra_init": "SCRIPTHUT_WORKFLOW=x; cd /",
        },
    ]
    backends = [
        slurm.backend("narrow", max_concurrent=2),
        slurm.backend("mapped", partition_map={"big": "standard"}, account="physics", log_dir="~/l og%j"),
        {"name": "direct", "type": "slurm"},
        slurm.backend("stranger", ssh=slurm.sshd.settings(known_hosts="/dev/null")),
    ]
    root = tmp_path_factory.mktemp("stack")
    with cluster_stack(root, slurm, backends=backends, config={"environments": environments}) as stack:
        yield stack


@EVERY_KIND
def test_a_task_list_runs_as_its_format_says(site, slurm, backend, tmp_path):
    more = [task("leaf.1", "echo leaf", deps=["middle", "plan"]), task("last", deps=["leaf.*"])]
    (tmp_path / "leaves.json").write_text(json.dumps(more))
    middle = task("middle", f"cp {tmp_path}/leaves.json next.json", generates_source="next.json")
    (tmp_path / "middle.json").write_text(json.dumps({"tasks": [{**middle, "working_dir": str(tmp_path)}]}))
    show = 'echo "$SCRIPTHUT_RUN_ID $SCRIPTHUT_WORKFLOW $SCRIPTHUT_CREATED_AT"\npwd\nprintf oops >&2'
    tasks = [
        task("show", show, environment="forger", env_vars={"SCRIPTHUT_CREATED_AT": "x"}),
        task("broken", "echo half; exit 7"),
        task("after", deps=["broken"]),
        task("lost", f"touch {tmp_path}/ran", working_dir="~/absent", output_file="logs/out"),
        task("plan", generates_source=str(tmp_path / "middle.json")),
        task("idle", generates_source=str(tmp_path / "absent.json")),
        task("long-winded", generates_source="n" * 300),
    ]
    flow = site.run({"name": "study", "tasks": tasks}, site.queue(max_retries=2), backend=backend)

    start = site.directory if backend == "local" else slurm.home
    created = site.http.get(f"/api/v1/flows/{flow.id}").json()["created_at"]
    shown = flow.task("show").output
    assert (shown["stdout"], shown["stderr"]) == (f"{flow.id} study {created}\n{start}\n", "oops")
    assert shown["exit_code"] == 0
    assert shown["job_id"]
    assert "oops\n" in site.log(flow.id, "show")
    assert "Welcome" not in site.log(flow.id, "show")
    broken = flow.task("broken")
    assert (broken.output["exit_code"], broken.output["stdout"], len(broken.attempts)) == (7, "half\n", 1)
    assert flow.task("after").status == "dep_failed"
    assert "~/absent does not exist" in flow.task("lost").error
    assert not (tmp_path / "ran").exists()
    assert not (slurm.home / "absent").exists()
    assert "did not write" in flow.task("idle").error
    assert "did not write" in flow.task("long-winded").error
    assert (flow.task("last").status, flow.task("last").depends_on) == ("completed", ["leaf.1"])
    if backend != "local":
        logs = slurm.home / ".cache/skirret/logs"
        assert (logs / f"scripthut_{flow.id}_broken.out").read_text() == "half\n"
        assert not list((logs / ".jobs").iterdir())


@EVERY_KIND
def test_odd_text_stays_text(site, backend, tmp_path):
    odd = ODD.removesuffix("\r")
    (folder := tmp_path / odd).mkdir()
    fields = {"working_dir": str(folder), "output_file": f"new/{odd}", "error_file": f"new/{odd}"}
    command = 'printf %s "$VALUE" "$PWD"; printf ! >&2\n#SBATCH -p closed\n#PBS -q closed'
    odd_task = {**task("a b/'%j\"$(x)", command, env_vars={"VALUE": ODD}, **fields), "name": odd}
    flow = site.run([odd_task], backend=backend)
    assert errors(flow) == {}
    assert (folder / "new" / odd).read_bytes().decode() == f"{ODD}{folder}!"


@pytest.mark.parametrize("backend", ["slurm", "pbs", "ssh"])
def test_a_running_job_shows_its_log_and_can_be_cancelled(site, slurm, backend, tmp_path):
    command = f"sleep 120 & echo $! >{tmp_path}/pid; echo first; printf unfinished; wait"
    flow = site.submit([task("long", command)], backend=backend)
    wait_for(lambda: "first\n" in site.log(flow.id, "long"))
    job_id = site.wait_for_task(flow.id, "long", "running").output["job_id"]
    assert "unfinished" not in site.log(flow.id, "long")
    wait_for(lambda: not any(worker.busy for worker in site.client.workers().workers))
    site.client.cancel(flow.id)
    wait_for(lambda: has_ended((tmp_path / "pid").read_text().strip()), "the job's process to end")
    if backend != "ssh":
        wait_for(lambda: slurm.show(job_id)["JobState"] == "CANCELLED")
    wait_for(lambda: not list(slurm.home.glob(".cache/skirret/logs/.jobs/*long*")), "its folder to go")


def test_resources_and_environments_reach_the_job(site, slurm):
    asked = {"cpus": "2", "memory": "2GB", "time_limit": "1-00:00:00", "environment": "julia"}
    show = {"command": "echo $DEPOT $THREADS $LOADED; umask", "env_vars": {"DEPOT": "own"}}
    flow = site.run(
        [
            task("plain", backend="slurm"),
            task("asks", **show, **asked, backend="mapped", partition="big"),
            task("bare", backend="slurm", memory=500, time_limit=30),
            task("torque", **asked, backend="pbs", partition="standard"),
            task("direct", "env", backend="direct"),
        ]
    )

    def job(name, *fields):
        shown = slurm.show(flow.task(name).output["job_id"])
        return [shown[field] for field in fields]

    assert errors(flow) == {}
    fields = ("Partition", "NumCPUs", "MinMemoryNode", "TimeLimit", "Requeue")
    assert job("plain", *fields) == ["normal", "1", "4G", "01:00:00", "0"]
    assert job("asks", *fields, "Account") == ["standard", "2", "2G", "1-00:00:00", "0", "physics"]
    assert job("torque", *fields) == ["standard", "2", "2G", "1-00:00:00", "0"]
    assert job("bare", "MinMemoryNode", "TimeLimit") == ["500M", "00:30:00"]
    assert sum("bare number" in warning for warning in flow.warnings) == 2
    assert flow.task("asks").output["stdout"] == "own 8 1.10\n0022\n"
    assert (slurm.home / "l og%j" / f"scripthut_{flow.id}_asks.out").exists()
    assert site.key not in flow.task("direct").output["stdout"]
    assert "TEST_SECRET" not in flow.task("direct").output["stdout"]
    assert "/attempts/***/artifacts" in flow.task("direct").output["stdout"]
    assert "/attempts/***/artifacts" in site.log(flow.id, "direct")


def test_bad_input_is_refused_or_fails_with_the_reason(site):
    for fields, words in [
        ({"backend": "slrum"}, "did you mean 'slurm'"),
        ({"backend": "slurm", "environment": "r"}, "unknown environment"),
        ({}, "several backends"),
    ]:
        with pytest.raises(InvalidInput) as refusal:
            site.submit([task("a", **fields)])
        assert words in refusal.value.details[0].message
    flow = site.run(
        [
            task("slurm", backend="slurm", partition="no where", retries=2),
            task("pbs", backend="pbs", partition="nowhere"),
            task("stranger", backend="stranger"),
            task("typo", "nosuchprogram", backend="slurm"),
            task("log", backend="slurm", output_file="/dev/null/out"),
            task("overtime", "sleep 60", backend="ssh", time_limit="0:01"),
            task("overtime-here", "sleep 60", backend="local", time_limit="0:01"),
        ]
    )
    assert "invalid partition specified: no where" in flow.task("slurm").error
    assert len(flow.task("slurm").attempts) == 1
    assert "Invalid partition name" in flow.task("pbs").error
    assert "ssh-keyscan" in flow.task("stranger").error
    assert re.fullmatch(
        r"bash: line \d+: nosuchprogram: command not found\n", flow.task("typo").output["stderr"]
    )
    assert "cannot write its output" in flow.task("log").error
    assert "time_limit" in flow.task("overtime").error
    assert flow.task("overtime-here").status == "failed"


def test_a_job_that_can_never_start_says_so(site):
    flow = site.submit([task("greedy", cpus=999)], backend="slurm")
    wait_for(lambda: "PartitionConfig. It asks for more than is allowed" in site.log(flow.id, "greedy"))
    site.client.cancel(flow.id)


def test_tasks_generate_tasks_deeper_than_spawns_may_and_show_as_running_here(site, tmp_path):
    for level in range(11):
        below = task(f"level-{level}", generates_source=str(tmp_path / f"{level + 1}"))
        (tmp_path / f"{level}").write_text(json.dumps([below]))
    (tmp_path / "11").write_text(json.dumps([task("deepest", until(tmp_path / "go"))]))
    flow = site.submit(tmp_path / "0", backend="local")
    site.wait_for_task(flow.id, "deepest", "running")
    (tmp_path / "go").touch()
    assert site.wait(flow.id).tasks_succeeded == 12


def test_a_secret_is_in_one_private_file_until_the_job_starts(site, slurm):
    queue = site.queue(secrets={"TOKEN": {"env": "TEST_SECRET"}})
    command = 'echo "${secrets.TOKEN}" "$COPY"; rev <<<"$COPY"'
    secret_task = task("secret", command, partition="closed", env_vars={"COPY": "${secrets.TOKEN}"})
    flow = site.submit([secret_task], queue, backend="slurm")
    job_id = wait_for(lambda: site.client.task(flow.id, "secret").output)["job_id"]
    wait_for(lambda: "PartitionDown" in site.log(flow.id, "secret"))
    assert site.client.task(flow.id, "secret").status == "submitted"

    [holder] = [
        each for each in slurm.root.rglob("*") if each.is_file() and TEST_SECRET.encode() in each.read_bytes()
    ]
    assert [stat.S_IMODE(each.stat().st_mode) for each in (holder, holder.parent)] == [0o600, 0o700]
    slurm.run("scontrol", "update", f"job={job_id}", "partition=normal")
    assert site.wait(flow.id).task("secret").output["stdout"] == f"*** ***\n{TEST_SECRET[::-1]}\n"
    assert TEST_SECRET not in site.log(flow.id, "secret")
    assert not holder.exists()


def test_a_secret_of_several_lines_stays_out_of_a_live_log(site, tmp_path):
    (tmp_path / "key").write_text("first-line\nsecond-line\n")
    queue = site.queue(secrets={"KEY": {"file": str(tmp_path / "key")}})
    command = f'printf %s "${{secrets.KEY}}"; {until(tmp_path / "go")}'
    flow = site.submit([task("key", command)], queue, backend="ssh")
    wait_for(lambda: "***" in site.log(flow.id, "key"))
    (tmp_path / "go").touch()
    assert site.wait(flow.id).task("key").output["stdout"] == "***"
    assert "-line" not in site.log(flow.id, "key")


def test_large_values_and_outputs_pass_between_executors(site):
    def native(task_id, executor, command, *after, **config):
        return {
            "id": task_id,
            "executor": executor,
            "config": {"command": command, **config},
            "depends_on": after,
        }

    count = "wc -c <<'EOF'\n${tasks.make.output.stdout}\nEOF"
    child = json.dumps([native("child", "shell", "echo spawned")])
    inner = {"command": f"head -c 1200000 /dev/zero | tr '\\0' ' '; echo '{child}'", "backend": "slurm"}
    flow = site.run(
        [
            native("make", "shell", 'yes "it\'s \\$x" | head -c 1000000'),
            native("count", "hpc", count, "make", backend="slurm"),
            native("flood", "hpc", "seq -f %0999g 3000", backend="slurm"),
            {"id": "fan", "executor": "spawn", "config": {"executor": "hpc", "config": inner}},
        ]
    )
    assert errors(flow) == {}
    assert flow.task("count").output["stdout"] == "1000001\n"
    assert flow.task("flood").output["stdout_truncated"]
    lines = [entry.message for entry in site.client.logs(flow.id, "flood") if entry.stream == "stdout"]
    assert [int(line) for line in "\n".join(lines).split()] == list(range(1, 3001))
    assert flow.task("fan/child").output["stdout"] == "spawned\n"


def test_limits_hold_across_flows_and_one_query_serves_all_jobs(site, slurm, tmp_path):
    def held(prefix, count):
        return [task(f"{prefix}-{number}", until(tmp_path / "go")) for number in range(count)]

    def statuses(*flows):
        return [each.status for flow in flows for each in site.client.flow(flow.id).tasks]

    shared = [site.submit(held("gated", 2), backend="narrow") for _ in range(2)]
    own = site.submit(
        {"max_concurrent": 6, "tasks": held("own", 7)}, site.queue(concurrency=1), backend="slurm"
    )
    wait_for(lambda: statuses(*shared).count("running") == 2 and statuses(own).count("running") == 6)
    slurm.restore_commands()
    wait_for(lambda: len(slurm.calls("squeue")) >= 2)
    assert (len(slurm.listed("gated")), len(slurm.listed("own"))) == (2, 6)
    assert not any("--jobs" in call for call in slurm.calls("squeue"))
    (tmp_path / "go").touch()
    assert {site.wait(flow.id).state for flow in [*shared, own]} == {"succeeded"}
    # One for each slot, in all of this module.
    assert slurm.sshd.logins() <= 4


def test_the_examples_run_on_a_cluster_and_on_a_laptop(site, skirret):
    flow = site.run(EXAMPLES / "mixed.yaml", backend="slurm")
    assert flow.task("report").output["stdout"] == f"Job {flow.task('square').output['job_id']} says 144\n"
    done = skirret("run", EXAMPLES / "estimate-pi.yaml", "--json")
    assert json.loads(done.stdout)["tasks"][-1]["output"]["stdout"] == "pi is about 3.1\n"
