"""Runs single HTTP tasks on a real stack."""

SECRETS = {"TOKEN": {"env": "TEST_SECRET"}}


def task(executor, config, id="call", **fields):
    return {"id": id, "executor": executor, "config": config, **fields}


def run_task(stack, executor, config, *, upstream=None, **fields):
    """The finished task. `upstream` is text for it to find at `${tasks.up.output.stdout}`."""
    tasks = [task(executor, config, backoff={"fixed": {"delay_ms": 1}}, **fields)]
    if upstream is not None:
        # In octal, so that nothing in it is read as a reference.
        escaped = "".join(f"\\{byte:03o}" for byte in upstream.encode())
        tasks.append(task("shell", {"command": f"printf '{escaped}'"}, id="up"))
        tasks[0]["depends_on"] = ["up"]
    return stack.run({"tasks": tasks}, stack.queue(secrets=SECRETS)).task("call")


def inline(server, operation=None, **definition):
    """The config of an `api` task that calls one operation, by default `GET /items`."""
    operations = {"call": {"method": "GET", "path": "/items", **(operation or {})}}
    written = {"name": "service", "base_url": server.url, "operations": operations, **definition}
    return {"definition": written, "operation": "call"}


def all_stored(stack, finished):
    """Everything that the server shows of a task."""
    return finished.model_dump_json() + stack.log(finished.flow_id, finished.id)
