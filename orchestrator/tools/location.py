"""Where the storage tools read and write, and which names they accept."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from orchestrator.errors import Problem
from orchestrator.files.names import flaw_in
from orchestrator.model.base import Json, JsonObject
from orchestrator.tools.builtin import GET
from orchestrator.tools.parameters import Unresolved

_S3 = re.compile(r"s3://(?:\{(?P<credential>[^{}/]+)\}@)?(?P<bucket>[\w.-]+)(?:/(?P<path>.*))?", re.DOTALL)
_CREDENTIAL = re.compile(r"s3://\{([^{}/$]+)\}@")


@dataclass(frozen=True, slots=True)
class S3Location:
    credential: str | None
    bucket: str
    path: str

    @property
    def folder(self) -> str:
        return self.path if not self.path or self.path.endswith("/") else f"{self.path}/"


def s3_location(text: str) -> S3Location | None:
    found = _S3.fullmatch(text)
    return S3Location(found["credential"], found["bucket"], found["path"] or "") if found else None


def credential_named(text: str) -> str | None:
    """It can be told even where the rest of the location holds a reference."""
    found = _CREDENTIAL.match(text)
    return found[1] if found else None


def plain_name(name: str) -> str:
    """Without a leading `./`. The directory itself is the empty name."""
    return re.sub(r"^(\./)*(\.$)?", "", name)


def name_flaw(name: str) -> str | None:
    """Why `name` cannot be a file or a folder of the working directory."""
    plain = plain_name(name)
    flaw = flaw_in(re.sub(r"(?<=.)/$", "", plain)) if plain else None
    return flaw and flaw.replace("artifact directory", "working directory")


def storage_problems(tool: str, parameters: JsonObject, unresolved: Unresolved) -> list[Problem]:
    """What the schema cannot express. `parameters` already fit it."""
    files: Json = parameters.get("files")
    names = {"parameters.directory": parameters.get("directory", ".")}
    if isinstance(files, list):
        names |= {f"parameters.files[{index}]": name for index, name in enumerate(files)}
    flaws = {place: name_flaw(name) for place, name in names.items() if not unresolved(name)}
    if not unresolved(parameters["location"]):
        location = parameters["location"].strip()
        flaws["parameters.location"] = _location_flaw(tool, location)
        if not flaws["parameters.location"]:
            flaws["parameters.files"] = _files_flaw(location, files, unresolved)
    return [Problem(place, flaw) for place, flaw in flaws.items() if flaw]


def _location_flaw(tool: str, location: str) -> str | None:
    if s3_location(location):
        return None
    if location.startswith("s3://") or tool != GET:
        return "must be s3://{credential}@bucket/folder/, where `credential` names an entry of `credentials`"
    try:
        url = urlsplit(location)
        if url.scheme in ("http", "https") and url.hostname and url.port != 0:
            return "a named credential is for S3 only" if "{" in url.netloc else None
    except ValueError:
        pass
    return "must be an s3://, http:// or https:// URL"


def _files_flaw(location: str, files: Json, unresolved: Unresolved) -> str | None:
    on_s3 = s3_location(location)
    if files is None:
        path = on_s3.path if on_s3 else urlsplit(location).path
        return None if path.rpartition("/")[2] else "this is required, unless the location is one file's own"
    if not on_s3 and not unresolved(files) and any(map(_needs_listing, files)):
        return "HTTP cannot list a folder, so name each file"
    return None


def _needs_listing(name: str) -> bool:
    return "*" in name or name.endswith("/") or not plain_name(name)
