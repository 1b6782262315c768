"""The S3 calls that the file store makes, streamed and with their errors translated."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import chain
from typing import Any

from orchestrator.errors import InvalidInput, SkirretError, StorageFull, Unavailable
from orchestrator.files.folder import CHUNK_BYTES

PART_BYTES = 8 * 1024 * 1024
# A server may say nothing while it joins the parts of a large upload, for longer than s3fs would wait.
READ_TIMEOUT_SECS = 240
MAX_KEYS_PER_DELETE = 1000
_ABSENT = ("404", "NoSuchKey", "NoSuchUpload")
_FULL = ("507", "InsufficientStorage", "QuotaExceeded", "XMinioStorageFull", "XMinioAdminBucketQuotaExceeded")

Reply = dict[str, Any]


class NoSuchKey(Exception):
    pass


class Bucket:
    """Keys are relative to the URL's prefix. Credentials and the endpoint come from botocore's sources."""

    def __init__(self, url: str) -> None:
        try:
            import s3fs  # noqa: F401
        except ImportError:
            message = f"The file store {url} needs s3fs: pip install 'skirret[s3]'."
            raise InvalidInput("invalid_settings", message) from None
        self._url = url
        self._name, _, prefix = url.removeprefix("s3://").strip("/").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        self._connection: tuple[int, Any] | None = None
        if not self._name:
            raise InvalidInput("invalid_settings", f"The file store {url} names no bucket.")

    def head(self, key: str) -> Reply | None:
        with suppress(NoSuchKey):
            return self._call("head_object", Key=self._prefix + key)
        return None

    def get(self, key: str) -> Reply:
        """Raises `NoSuchKey`. Pass the reply to `chunks`, or to `release`."""
        return self._call("get_object", Key=self._prefix + key)

    def chunks(self, reply: Reply) -> Iterator[bytes]:
        from fsspec.asyn import sync

        try:
            with self._errors():
                while chunk := sync(self._fs.loop, reply["Body"].read, CHUNK_BYTES):
                    yield chunk
        finally:
            self.release(reply)

    def release(self, reply: Reply) -> None:
        self._fs.loop.call_soon_threadsafe(reply["Body"].close)

    def put(self, key: str, chunks: Iterable[bytes], metadata: Mapping[str, str] | None = None) -> str:
        """Returns the ETag. An upload that fails is aborted, so it leaves no parts."""
        key = self._prefix + key
        parts = _parts(chunks)
        first = next(parts, b"")
        if len(first) < PART_BYTES:
            return str(self._call("put_object", Key=key, Body=first, Metadata=metadata or {})["ETag"])
        upload = self._call("create_multipart_upload", Key=key, Metadata=metadata or {})["UploadId"]
        try:
            sent = []
            for number, part in enumerate(chain([first], parts), 1):
                reply = self._call("upload_part", Key=key, UploadId=upload, PartNumber=number, Body=part)
                sent.append({"PartNumber": number, "ETag": reply["ETag"]})
            whole = {"Parts": sent}
            return str(
                self._call("complete_multipart_upload", Key=key, UploadId=upload, MultipartUpload=whole)[
                    "ETag"
                ]
            )
        except BaseException as error:
            with suppress(SkirretError, NoSuchKey):
                self._call("abort_multipart_upload", Key=key, UploadId=upload)
            if isinstance(error, NoSuchKey):
                raise Unavailable("file_store_unavailable", f"{self._url} dropped the upload.") from error
            raise

    def objects(self, key: str) -> Iterator[tuple[str, Reply]]:
        """All that lies under a key, by the rest of its own."""
        prefix = f"{self._prefix}{key}/"
        for page in self._pages(Prefix=prefix):
            for item in page.get("Contents", ()):
                yield item["Key"].removeprefix(prefix), item

    def children(self, key: str) -> list[str]:
        prefix = f"{self._prefix}{key}/"
        found = set()
        for page in self._pages(Prefix=prefix, Delimiter="/"):
            found |= {item["Key"] for item in page.get("Contents", ())}
            found |= {item["Prefix"] for item in page.get("CommonPrefixes", ())}
        return sorted(name.removeprefix(prefix).rstrip("/") for name in found - {prefix})

    def has_children(self, key: str) -> bool:
        return "Contents" in self._call("list_objects_v2", Prefix=f"{self._prefix}{key}/", MaxKeys=1)

    def delete(self, keys: list[str]) -> None:
        for start in range(0, len(keys), MAX_KEYS_PER_DELETE):
            batch = [{"Key": self._prefix + key} for key in keys[start : start + MAX_KEYS_PER_DELETE]]
            if failures := self._call("delete_objects", Delete={"Objects": batch, "Quiet": True}).get(
                "Errors"
            ):
                message = f"Cannot delete from {self._url}: {failures[0].get('Message')}"
                raise Unavailable("file_store_unavailable", message)

    def abort_uploads(self, key: str, begun_before: datetime) -> None:
        for upload in self._call("list_multipart_uploads", Prefix=f"{self._prefix}{key}/").get("Uploads", ()):
            if upload["Initiated"] < begun_before:
                with suppress(NoSuchKey):
                    self._call("abort_multipart_upload", Key=upload["Key"], UploadId=upload["UploadId"])

    @property
    def _fs(self) -> Any:
        from s3fs import S3FileSystem

        # A client does not survive a fork.
        if self._connection is None or self._connection[0] != os.getpid():
            retries = {"mode": "standard", "total_max_attempts": 3}
            config = {"retries": retries, "max_pool_connections": 64, "read_timeout": READ_TIMEOUT_SECS}
            fs = S3FileSystem(skip_instance_cache=True, config_kwargs=config)
            fs.retries = 1
            self._connection = (os.getpid(), fs)
        return self._connection[1]

    def _pages(self, **arguments: str) -> Iterator[Reply]:
        while True:
            yield (page := self._call("list_objects_v2", **arguments))
            if not page.get("IsTruncated"):
                return
            arguments["ContinuationToken"] = page["NextContinuationToken"]

    def _call(self, method: str, **arguments: object) -> Reply:
        with self._errors():
            reply: Reply = self._fs.call_s3(method, Bucket=self._name, **arguments)
            return reply

    @contextmanager
    def _errors(self) -> Iterator[None]:
        # s3fs lets through the errors of botocore, aiohttp and asyncio, which share no other base.
        try:
            yield
        except Exception as error:
            code = (getattr(error.__cause__, "response", None) or {}).get("Error", {}).get("Code")
            if code in _ABSENT:
                raise NoSuchKey from error
            if code in _FULL:
                raise StorageFull("storage_full", f"The file store {self._url} is full: {error}") from error
            message = f"Cannot use the file store {self._url}: {error or type(error).__name__}"
            raise Unavailable("file_store_unavailable", message) from error


def _parts(chunks: Iterable[bytes]) -> Iterator[bytes]:
    buffer = bytearray()
    for chunk in chunks:
        buffer += chunk
        if len(buffer) >= PART_BYTES:
            part, buffer = bytes(buffer), bytearray()
            yield part
    if buffer:
        yield bytes(buffer)
