import json
from pathlib import Path

import pytest

from orchestrator.tools.fractal.interpreter import run_manifest_command
from tests.support.slurm import running_slurm
from tests.support.stack import TEST_SECRET, running_stack
from tests.support.tools import MANIFEST, install_task_package
from tests.support.waiting import wait_for

NAMES = ["import-image", "convert-plate-3d", "correct", "project", "prune"]


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    installed = install_task_package(tmp_path_factory.mktemp("task env"))
    run_manifest_command("create", installed.name, installed.python, "dev.task_list")
    return installed


@pytest.fixture(scope="module")
def stack(stack, package):
    added = stack.cli("tool", "add", "--package", "plate_tasks", "--python", package.python)
    assert added.stdout.splitlines() == [f"Added plate-tasks:{name} 1.2.0" for name in NAMES], added.stderr
    return stack


def step(name, /, **parameters):
    return {"tool": f"plate-tasks:{name}", "parameters": parameters}


def native(task_id, name, depends_on=(), **config):
    return {"id": task_id, "executor": "tool", "config": step(name) | config, "depends_on": list(depends_on)}


def noted(zarr_url, name):
    return json.loads(Path(zarr_url, f"{name}.json").read_text())


def test_a_manifest_is_created_and_checked(skirret, tmp_path):
    package = install_task_package(tmp_path / "env")
    flags = ["--package", package.name, "--python", package.python]
    missing = skirret("manifest", "check", *flags)
    assert missing.returncode == 2 and MANIFEST in missing.stderr and "Traceback" not in missing.stderr
    assert skirret("manifest", "create", *flags).stdout == f"Wrote {package.root / MANIFEST}\n"
    assert skirret("manifest", "check", *flags).stdout == "The manifest is valid: 5 tasks.\n"

    manifest = json.loads((package.root / MANIFEST).read_text())
    manifest["task_list"][2]["args_schema_parallel"]["properties"] |= {"fast": {"type": "boolean"}, "any": {}}
    (package.root / MANIFEST).write_text(json.dumps(manifest))
    stale = skirret("manifest", "check", *flags)
    assert stale.returncode == 2 and "differ" in stale.stderr
    broken = skirret("manifest", "check", package.root / MANIFEST)
    assert broken.returncode == 2
    assert "task_list[2].args_schema_parallel.properties.fast: [E05]" in broken.stderr
    assert "task_list[2].args_schema_parallel.properties.any: [E04]" in broken.stderr
    verdict = json.loads(skirret("manifest", "check", "--json", package.root / MANIFEST).stdout)
    assert (verdict["valid"], len(verdict["details"])) == (False, 2)


def test_a_package_is_added_whole_or_not_at_all(stack, package):
    manifest = json.loads((package.root / MANIFEST).read_text())
    manifest["task_list"][0]["name"] = "New"
    body = {
        "package": package.name,
        "version": package.version,
        "python": "/other",
        "root": "/other",
        "manifest": manifest,
    }
    assert stack.http.post("/api/v1/tool-packages", json=body).status_code == 409
    manifest["task_list"][4]["args_schema_non_parallel"]["properties"]["fast"] = {"type": "boolean"}
    assert "[E05]" in stack.http.post("/api/v1/tool-packages", json=body | {"version": "2"}).json()["message"]
    assert stack.http.get("/api/v1/tools/plate-tasks:new").status_code == 404
    absent = stack.cli("tool", "add", "--package", package.name)
    assert absent.returncode == 2 and "is not installed" in absent.stderr


def test_all_five_types_pass_the_image_list_along(stack, package, tmp_path):
    zarr_dir = tmp_path / "new dir"
    tasks = [
        step(
            "convert-plate-3d",
            non_parallel={"wells": ["A1", "B2", "A1"]},
            parallel={"pyramid": {"levels": 5}},
        ),
        step("import-image|p", name="flat.zarr"),
        step("correct"),
        step("project", parallel={"method": "mean"}),
        step("prune", containing="B2"),
    ]
    job = stack.wait(
        stack.client.jobs.create(
            "default", {"zarr_dir": str(zarr_dir), "tasks": tasks}, queue=stack.queue()
        ).id
    )
    assert job.state == "succeeded", [task.error for task in job.tasks]
    a1, b2 = f"{zarr_dir}/plate.zarr/A1", f"{zarr_dir}/plate.zarr/B2"
    solid, flat = {"is_3D": True, "corrected": True}, {"is_3D": False, "corrected": True}
    assert job.task("5").output["images"] == [
        {"zarr_url": a1, "origin": None, "attributes": {"well": "A1"}, "types": solid},
        {"zarr_url": b2, "origin": None, "attributes": {"well": "B2"}, "types": solid},
        {"zarr_url": f"{zarr_dir}/flat.zarr", "origin": None, "attributes": {"imported": True}, "types": {}},
        {"zarr_url": f"{a1}_flat", "origin": a1, "attributes": {"well": "A1"}, "types": flat},
    ]
    assert noted(a1, "convert") == {"well": "A1", "pyramid": {"levels": 5, "factor": 2}}
    assert noted(a1, "correct")["prefix"] == str(package.prefix)
    assert noted(f"{b2}_flat", "project") == {"method": "mean"}
    assert noted(zarr_dir, "prune") == {"given": [f"{a1}_flat", f"{b2}_flat"]}

    shown = stack.client.jobs.tasks("default", job.id)
    assert [(each.id, each.status, each.version) for each in shown] == [
        (n, "completed", "1.2.0") for n in "12345"
    ]
    assert (shown[2].parameters, shown[2].depends_on) == ({"gain": 1.5, "label": "none"}, ["1", "2"])
    log = [entry.message for entry in stack.client.jobs.log("default", job.id, "3")]
    assert [line for line in log if line.startswith("correcting")] == ["correcting A1", "correcting B2"]
    page = stack.http.get(f"/o/default/jobs/{job.id}/tasks/3/log", params={"offset": 2, "limit": 3}).json()
    assert (page["count"], [each["message"] for each in page["results"]]) == (len(log), log[2:5])


def test_a_failed_unit_fails_its_task_and_a_retry_runs_only_that_unit(stack, tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "broken").touch()
    images = [str(tmp_path / "a"), {"zarr_url": str(tmp_path / "b")}]
    job = stack.run({"images": images, "tasks": [step("correct"), step("prune", containing="a")]})
    first, second = stack.client.jobs.tasks("default", job.id)
    assert (first.status, second.status) == ("failed", "dep_failed")
    assert first.error.startswith("1/init/unit-2: ") and first.error.endswith(
        "ValueError: the image is unreadable"
    )

    assert [each.id for each in stack.client.jobs.tasks("default", job.id, status="failed")] == ["1"]
    assert [each.id for each in stack.client.jobs.tasks("default", job.id, tool="plate-tasks:prune")] == ["2"]

    (tmp_path / "b" / "broken").unlink()
    stack.client.retry(job.id)
    job = stack.wait(job.id)
    assert [len(job.task(f"1/init/unit-{number}").attempts) for number in (1, 2)] == [1, 2]
    assert [image["zarr_url"] for image in job.task("2").output["images"]] == [str(tmp_path / "b")]


def test_a_retry_from_a_task_runs_its_units_again(stack, tmp_path):
    job = stack.run({"images": [str(tmp_path)], "tasks": [step("correct")]})
    (tmp_path / "correct.json").unlink()
    stack.client.retry(job.id, ["1"])
    assert stack.wait(job.id).state == "succeeded"
    assert noted(tmp_path, "correct")["gain"] == 1.5


def test_a_native_flow_takes_images_from_dependencies_and_keeps_values_as_data(stack, tmp_path):
    text = "${secrets.TOKEN} $${tasks.x} '\""
    (tmp_path / "text").write_text(text)
    images = [{"zarr_url": f"{tmp_path}/{well}", "attributes": {"well": well}} for well in ("A", "B")]
    flow = stack.run(
        [
            {"id": "text", "executor": "shell", "config": {"command": f"cat {tmp_path}/text"}},
            native("list", "prune", parameters={"containing": "none"}, images=images),
            native(
                "a",
                "correct",
                ["list", "text"],
                parameters={"label": "${tasks.text.output.stdout}"},
                attribute_filters={"well": ["A"]},
            ),
            native(
                "b",
                "correct",
                ["list"],
                parameters={"label": "${secrets.TOKEN}"},
                attribute_filters={"well": "B"},
            ),
            native("flat", "project", ["a", "b"]),
            native("skipped", "correct", ["list"]) | {"condition": "false"},
            native("past", "prune", ["list", "skipped"], parameters={"containing": "none"}),
        ],
        stack.queue(secrets={"TOKEN": {"env": "TEST_SECRET"}}),
    )
    assert [noted(tmp_path / well, "correct")["label"] for well in "AB"] == [text, TEST_SECRET]
    assert TEST_SECRET not in json.dumps(stack.client.export(flow.id))
    assert "None of the list's images (2)" in flow.task("flat/init").error
    assert flow.task("skipped").status == "skipped"
    assert len(flow.task("past").output["images"]) == 2


def test_a_generator_may_yield_fractal_tasks(stack, tmp_path):
    generated = [
        native("one", "import-image", parameters={"name": "a"}, zarr_dir=str(tmp_path)),
        native("two", "correct", images_from="${tasks.one.output}"),
    ]
    (tmp_path / "tasks.json").write_text(json.dumps(generated))
    spawn = {
        "executor": "spawn",
        "config": {"command": f"cat {tmp_path}/tasks.json"},
        "spawn_output": ["two"],
    }
    flow = stack.run(
        [{"id": "g", **spawn}, native("last", "prune", ["g/two"], parameters={"containing": "z"})]
    )
    assert flow.state == "succeeded", [task.error for task in flow.tasks]
    assert [image["types"] for image in flow.task("last").output["images"]] == [{"corrected": True}]


def test_an_empty_parallelization_list_succeeds(stack):
    job = stack.run([step("convert-plate-3d", non_parallel={"wells": []})])
    assert (job.state, job.task("1").output["images"]) == ("succeeded", [])


def test_units_run_on_a_cluster_with_their_meta(package, tmp_path):
    script = {"command": 'printf %s "${params.text} $SLURM_CPUS_PER_TASK"', "cpus": 1}
    tools = [
        {"package": package.name, "python": package.python},
        {"name": "cpus", "version": "1", "executor": "hpc", "config": script},
    ]
    with (
        running_slurm() as slurm,
        running_stack(
            tmp_path, env=slurm.env, config={"tools": tools, "backends": [slurm.backend(poll_interval=1)]}
        ) as stack,
    ):
        zarr_dir = slurm.home / "it's here"
        tasks = [step("convert-plate-3d", non_parallel={"wells": ["A1"]}), step("correct", label="$(a) 'b'")]
        tasks.append({"tool": "cpus|p", "parameters": {"text": "it's"}, "resources": {"cpus": 2}})
        job = stack.run({"backend": "cluster", "zarr_dir": str(zarr_dir), "tasks": tasks}, timeout=150)
        assert job.state == "succeeded", [task.error for task in job.tasks]
        assert job.task("2").output["images"][0]["types"] == {"is_3D": True, "corrected": True}
        facts = noted(zarr_dir / "plate.zarr" / "A1", "correct")
        assert (facts["label"], facts["job"]) == ("$(a) 'b'", {"CPUS_PER_TASK": "3", "MEM_PER_NODE": "300"})
        assert job.task("3").output["stdout"] == "it's 2"
        wait_for(lambda: len(slurm.jobs()) == 4, "a job for each unit, and one for the declared tool")
