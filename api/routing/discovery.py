"""Finds every route that `api.routes` declares."""

import importlib
import pkgutil

import api.routes
from api.routing.endpoint import Endpoint
from api.routing.routes import Routes


def all_endpoints() -> list[Endpoint]:
    groups: list[Routes] = []
    for entry in pkgutil.iter_modules(api.routes.__path__):
        module = importlib.import_module(f"api.routes.{entry.name}")
        groups += [each for each in vars(module).values() if isinstance(each, Routes) and each not in groups]
    return [endpoint for group in groups for endpoint in group.endpoints]
