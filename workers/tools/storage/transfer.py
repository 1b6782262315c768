"""Copies files between a location and the job's working directory."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from orchestrator.errors import InvalidInput
from orchestrator.model.base import JsonObject, Model
from orchestrator.model.credential import Credential
from orchestrator.model.outcomes import Failed, Result, Succeeded
from orchestrator.tools.builtin import PUT
from orchestrator.tools.location import S3Location, s3_location
from workers.executors.interface import Attempt
from workers.tools.storage.batch import Batch
from workers.tools.storage.folder import Folder
from workers.tools.storage.patterns import choose
from workers.tools.storage.remote import TransferFailed
from workers.tools.storage.web import WebFolder

if TYPE_CHECKING:
    from workers.tools.storage.s3 import S3Folder


class Request(Model):
    location: str
    files: list[str] | None = None
    directory: str = "."


def run_storage_tool(attempt: Attempt, tool: str, parameters: JsonObject) -> Result:
    request = Request.model_validate(parameters)
    folder = Folder(attempt.artifacts(), request.directory, attempt.host.settings.max_artifact_bytes)
    try:
        if not (location := s3_location(request.location.strip())):
            web = WebFolder(request.location.strip(), request.files, lambda text: attempt.mask(text) != text)
            return _get(attempt, folder, web.names(), web.read)
        prefix, files = location.folder, request.files
        if files is None:
            name = location.path.rpartition("/")[2]
            prefix, files = location.path.removesuffix(name), [name]
        with closing(_open_bucket(attempt, location, prefix)) as bucket:
            if tool == PUT:
                names = choose(files, folder.has, folder.starting_with, "the working directory")
                return _put(attempt, folder, names, bucket)
            with attempt.interruptible():
                names = choose(files, bucket.has, bucket.starting_with, bucket.url())
            return _get(attempt, folder, names, bucket.read)
    except TransferFailed as failure:
        return Failed(failure.message, failure.retryable)
    except OSError as error:
        return Failed(f"The working directory could not be used: {error}", retryable=True)


def _get(
    attempt: Attempt, folder: Folder, names: list[str], read: Callable[[str], Iterator[bytes]]
) -> Result:
    # One bad name refuses them all, before any is written.
    for name in names:
        folder.path(name)
    batch = Batch(attempt)
    size = batch.run(lambda name: folder.write(name, batch.until_stopped(read(name))), names, "Fetched")
    return Succeeded({"files": [folder.relative(name) for name in names], "bytes": size})


def _put(attempt: Attempt, folder: Folder, names: list[str], bucket: "S3Folder") -> Result:
    paths = {name: folder.path(name) for name in names}
    batch = Batch(attempt)

    def store(name: str) -> int:
        size = paths[name].stat().st_size
        with paths[name].open("rb") as file:
            bucket.write(name, batch.until_stopped(iter(partial(file.read, bucket.part_size(size)), b"")))
        return size

    size = batch.run(store, names, "Stored")
    return Succeeded({"location": bucket.url(), "files": names, "bytes": size})


def _open_bucket(attempt: Attempt, location: S3Location, prefix: str) -> "S3Folder":
    if importlib.util.find_spec("botocore") is None:
        raise InvalidInput("no_executor", "This worker cannot reach S3. Install skirret[s3] on it.")
    from workers.tools.storage.s3 import Access, S3Folder

    if location.credential is None:
        return S3Folder(location.bucket, prefix, None)
    kept = (attempt.definition("credentials") or {}).get(location.credential)
    if kept is None:
        message = f"The organization {attempt.flow.organization!r} has no credential {location.credential!r}."
        raise InvalidInput("invalid_parameters", message)
    credential = Credential.model_validate(kept)
    keys = attempt.secret(credential.access_key_id), attempt.secret(credential.secret_access_key)
    return S3Folder(location.bucket, prefix, Access(*keys, credential.endpoint_url, credential.region))
