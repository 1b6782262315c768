import pytest

from orchestrator.errors import InvalidInput
from orchestrator.formats.compile import CompileContext, compile_flow
from orchestrator.model.fractal import InstalledPackage
from orchestrator.settings.limits import Limits
from orchestrator.tools.definition import read_definition
from orchestrator.tools.fractal.package import package_tools
from tests.support.compiling import FixedCatalog
from tests.support.tools import shell_tool

SAY = [
    read_definition(
        shell_tool(
            "text:say", "echo ${params.word}", version=version, word={"type": "string", "default": "hi"}
        )
    )
    for version in ("1.9", "1.10", "1.2")
]
CLUSTER = read_definition(
    {
        "name": "wide",
        "version": "1",
        "executor": "hpc",
        "config": {"command": "echo ${params.of.name}", "cpus": "${params.n}", "backend": "local"},
    }
)
TASKS = [
    {
        "name": "Make",
        "type": "converter_non_parallel",
        "executable_non_parallel": "make.py",
        "meta_non_parallel": {"needs_gpu": True},
    },
    {
        "name": "Odd",
        "type": "converter_non_parallel",
        "executable_non_parallel": "odd.py",
        "meta_non_parallel": {"cpus_per_task": "n/a", "mem": 4000.0},
    },
    {
        "name": "Each",
        "executable_parallel": "each.py",
        "args_schema_parallel": {"type": "object", "properties": {"n": {"type": "integer"}}},
    },
]
FRACTAL = package_tools(
    InstalledPackage(
        package="p",
        version="1",
        python="/py",
        root="/p",
        manifest={"manifest_version": "2", "task_list": TASKS},
    )
).tools


def compiled(job, organization="default", complete=True):
    pins, credentials = {"acme/text:say": {"version": "1.9"}}, {"acme/keys": {"name": "keys"}}
    tools = {tool.key: tool.model_dump() for tool in (*SAY, CLUSTER, *FRACTAL)}
    catalog = FixedCatalog(tool=tools, pin=pins, credential=credentials, complete=complete)
    return compile_flow(job, CompileContext(catalog, Limits(), organization=organization))


def refusals(job, **options):
    with pytest.raises(InvalidInput) as refusal:
        compiled(job, **options)
    return [str(each) for each in refusal.value.details]


def get(location, **parameters):
    return [{"tool": "storage:get", "parameters": {"location": location, **parameters}}]


@pytest.mark.parametrize("shape", [list, lambda tasks: {"tasks": tasks}])
def test_a_stage_waits_for_the_whole_stage_before_it(shape):
    names = ["text:say|p", "text:say|p", "text:say", "text:say | P ", "text:say"]
    flow = compiled(shape([{"tool": name} for name in names]))
    assert {task.id: task.depends_on for task in flow.tasks} == {
        "1": [],
        "2": [],
        "3": ["1", "2"],
        "4": ["1", "2"],
        "5": ["3", "4"],
    }
    assert flow.warnings == []


def test_a_task_with_no_name_is_named_after_its_tool():
    flow = compiled([{"tool": "text:say", "name": "Greet"}, {"tool": "text:say|p"}])
    assert [task.name for task in flow.tasks] == ["Greet", "text:say"]


def test_the_version_is_the_tasks_then_the_pin_then_the_highest():
    job = b'[{"tool": "text:say"}, {"tool": "text:say", "version": 1.10}]'
    assert [task.plan.labels["version"] for task in compiled(job).tasks] == ["1.10", "1.10"]
    assert [task.plan.labels["version"] for task in compiled(job, "acme").tasks] == ["1.9", "1.10"]


def test_a_declared_tool_goes_where_its_executor_goes():
    (task,) = compiled([{"id": "a", "executor": "tool", "config": {"tool": "text:say"}}]).tasks
    assert task.plan.route == "shell"
    assert task.plan.labels == {"tool": "text:say", "version": "1.10", "parameters": {"word": "hi"}}


def test_all_mistakes_are_told_at_once_in_the_jobs_own_terms():
    job = [
        {"tool": "text:sya"},
        {"tool": "text:say", "version": "1.8"},
        {"tool": "text:say", "parameters": {"word": 1}},
        {"tool": "text:say", "params": {}},
        {"tool": "text:say", "depends_on": ["1"]},
        {"tool": "p:each", "parameters": {"n": "1"}},
    ]
    assert sorted(refusals({"tasks": job, "images": ["/z/a"]})) == [
        "tasks[0].tool: there is no tool 'text:sya'; did you mean 'text:say'?",
        "tasks[1].version: text:say has no version '1.8'; nearest: 1.2, 1.9, 1.10",
        "tasks[2].parameters.word: must be text",
        "tasks[3].params: unknown key 'params'; did you mean 'parameters'?",
        "tasks[4].depends_on: a job's tasks run in order, or together with |p",
        "tasks[5].parameters.n: must be a whole number",
    ]


def test_with_no_server_an_unknown_tool_is_a_warning():
    (warning,) = compiled([{"tool": "video:encode"}], complete=False).warnings
    assert "unless a server has it, there is no tool 'video:encode'" in warning
    assert "only with --url" in warning


def test_a_credential_is_kept_to_its_organization():
    job = get("s3://{keys}@bucket/in/", files=["a"])
    assert {"keys": {"name": "keys"}} in compiled(job, "acme").definitions.values()
    assert "'other' has no credential 'keys'" in refusals(job, organization="other")[0]


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (get("s3://ID:hunter2@bucket/", files=["a"]), "location: must be s3://{credential}@bucket"),
        (get("file:///data/", files=["a"]), "location: must be an s3://, http:// or https:// URL"),
        (get("s3://bucket/in/"), "files: this is required"),
        (get("s3://bucket/in/", files=["../a"]), "files[0]: leaves the working directory"),
        (get("s3://bucket/in/a", directory="/a"), "directory: leaves the working directory"),
        (get("http://localhost/", files=["*.mp4"]), "files: HTTP cannot list"),
        (get("http://localhost/", files=["."]), "files: HTTP cannot list"),
        (
            [{"tool": "storage:put", "parameters": {"location": "http://localhost/", "files": ["a"]}}],
            "must be s3://",
        ),
    ],
)
def test_a_bad_location_or_name_is_refused_at_submission(job, words):
    (problem,) = refusals(job)
    assert words in problem and "hunter2" not in problem


def test_the_image_list_passes_over_other_tools_to_the_next_fractal_task():
    job = {
        "zarr_dir": "/z",
        "tasks": [{"tool": "p:make"}, {"tool": "text:say"}, {"tool": "p:each"}, {"tool": "text:say"}],
    }
    flow = compiled(job)
    tasks = {task.id: task for task in flow.tasks}
    assert tasks["1"].config["zarr_dir"] == "/z"
    assert tasks["3/init"].config["images_from"] == ["${tasks.1.output}"]
    assert [tasks[each].depends_on for each in ("3/init", "3", "4")] == [["2"], ["3/init/done"], ["3"]]
    assert flow.warnings == []


@pytest.mark.parametrize(
    ("task", "problem"),
    [
        (
            {"parameters": {"n": 0, "of": {"name": "a"}}},
            "[0].parameters.n: in the tool's config.cpus: must be greater",
        ),
        (
            {"parameters": {"n": 1, "of": {}}},
            "[0].parameters.of: in the tool's config.command: ${params.of.name} does not",
        ),
        (
            {"parameters": {"of": {"name": "a"}}, "resources": {"cpus": "many"}},
            "[0].resources.cpus: must be a whole number",
        ),
    ],
)
def test_a_value_that_the_tools_config_cannot_take_is_refused_at_submission(task, problem):
    assert problem in refusals([{"tool": "wide", **task}])[0]


def test_resources_replace_a_figure_and_its_parameter_but_a_backend_does_not():
    task = {"tool": "wide", "parameters": {"of": {"name": "a"}}, "resources": {"cpus": 2}, "backend": "other"}
    (warning,) = compiled([task]).warnings
    assert "wide always runs on 'local'" in warning


def test_what_no_tool_of_a_job_uses_is_warned_of():
    job = {"zarr_dir": "/z", "backend": "cluster", "tasks": [{"tool": "text:say"}]}
    assert [each.partition(":")[0] for each in compiled(job).warnings] == ["zarr_dir", "backend"]


def test_a_task_that_needs_a_gpu_and_asks_for_none_is_warned_of():
    def warnings(**more):
        return compiled(
            {"backend": "local", "zarr_dir": "/z", "tasks": [{"tool": "p:make", **more}]}
        ).warnings

    assert "p:make needs a GPU" in warnings()[0]
    assert warnings(resources={"gres": "gpu:1"}) == []


def test_a_packages_unusable_meta_is_blamed_on_it_and_can_be_replaced():
    def job(**more):
        return {"backend": "local", "zarr_dir": "/z", "tasks": [{"tool": "p:odd", **more}]}

    (refusal,) = refusals(job())
    assert refusal.startswith("tasks[0].resources.cpus: set this, since the package's own value")
    flow = compiled(job(resources={"cpus": 2}))
    (inner,) = (each["config"] for each in flow.definitions.values() if "config" in each)
    assert (inner["cpus"], inner["memory"], flow.warnings) == (2, "4000.0M", [])


@pytest.mark.parametrize("tool", ["text:say", "p:each"])
def test_a_flow_cannot_pass_a_task_off_as_a_unit(tool):
    config = {"tool": tool, "part": {"role": "unit"}}
    assert "only Skirret sets this" in refusals([{"id": "a", "executor": "tool", "config": config}])[0]


def test_a_fractal_job_that_cannot_start_is_refused():
    assert "give a zarr_dir" in refusals([{"tool": "p:make", "backend": "local"}])[0]
    assert "give a zarr_dir" in refusals({"images": ["s3://b/a"], "tasks": [{"tool": "p:each"}]})[0]
    supplied = {"tool": "p:each", "parameters": {"zarr_url": "/a"}}
    assert "Skirret supplies this" in refusals({"images": ["/a"], "tasks": [supplied]})[0]
    assert "needs images" in refusals([{"tool": "p:each"}])[0]
    assert refusals(
        {"zarr_dir": "here", "images": ["/a", {"zarr_url": "b"}], "tasks": [{"tool": "p:each"}]}
    ) == [
        "zarr_dir: must be an absolute path or an s3:// URL",
        "images[1].zarr_url: must be an absolute path or an s3:// URL",
    ]
    spawn = {"executor": "tool", "config": {"tool": "p:each", "images": ["/a"]}}
    assert "cannot run inside another" in refusals([{"id": "a", "executor": "spawn", "config": spawn}])[0]
