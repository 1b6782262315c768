"""The files that deploy a fleet agree with the command line, the settings and each other."""

import re
import shlex
import tomllib

import pytest
import yaml

from orchestrator.model.routes import ROUTES
from orchestrator.settings import Settings
from tests.support.compose import load_compose
from tests.support.processes import REPOSITORY

DEPLOY = REPOSITORY / "deploy"
SECRETS = {"SKIRRET_API_KEY": "the-key", "REDIS_PASSWORD": "the-password"}


def manifests(kind):
    documents = [
        each for path in DEPLOY.glob("kubernetes/*.yaml") for each in yaml.safe_load_all(path.read_text())
    ]
    objects = [item for document in documents for item in document.get("items", [document])]
    return {each["metadata"]["name"]: each["spec"] for each in objects if each["kind"] == kind}


@pytest.mark.parametrize("name", SECRETS)
def test_compose_has_no_default_secret(name):
    with pytest.raises(LookupError, match=name):
        load_compose({other: value for other, value in SECRETS.items() if other != name})


def test_only_the_api_and_flower_hold_the_admin_key_and_a_port():
    services = load_compose(SECRETS)["services"]
    assert {name for name, service in services.items() if "the-key" in str(service)} == {"api", "flower"}
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:8080:8080", "127.0.0.1:5555:5555"]


def test_the_image_is_built_from_every_package_and_is_not_root():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {f"!{name}" for name in (*packages, project["project"]["readme"], "requirements")}
    assert needed <= set((DEPLOY / "Dockerfile.dockerignore").read_text().split())
    assert int(re.findall(r"^USER (\d+)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[-1]) > 0


def test_every_variable_is_a_setting():
    files = [REPOSITORY / "docker-compose.yml", *filter(lambda path: path.is_file(), DEPLOY.rglob("*"))]
    names = {name.lower() for path in files for name in re.findall(r"SKIRRET_(\w+)", path.read_text())}
    assert names - {"config"} <= Settings.model_fields.keys()


def test_kubernetes_has_a_scaled_deployment_for_every_route():
    deployments = manifests("Deployment")
    scaled = {}
    for scaler in manifests("ScaledObject").values():
        pod = deployments[scaler["scaleTargetRef"]["name"]]["template"]
        executors = pod["spec"]["containers"][0]["args"][-1].replace(
            "$(ROUTE)", pod["metadata"]["labels"]["route"]
        )
        scaled |= dict.fromkeys(executors.split(","), scaler["triggers"][0]["metadata"]["query"])
    assert scaled.keys() == set(ROUTES) - {"control"}
    assert all(f'{route}"' in query for route, query in scaled.items())


def test_every_command_uses_options_that_exist(skirret):
    commands = [
        spec["template"]["spec"]["containers"][0]["args"] for spec in manifests("Deployment").values()
    ]
    for unit in DEPLOY.glob("systemd/*.service"):
        commands.append(shlex.split(re.search(r"^ExecStart=(.*)", unit.read_text(), re.MULTILINE)[1])[1:])
    helps = {name: skirret(name, "--help").stdout for name in {command[0] for command in commands}}
    assert helps.keys() == {"api", "coordinator", "flower", "worker"}
    for name, *words in commands:
        assert all(word in helps[name] for word in words if word.startswith("--"))
