"""Objects under one prefix of an S3 bucket."""

import contextlib
import itertools
import mimetypes
from collections.abc import Iterator
from dataclasses import dataclass

import botocore.session
from botocore import UNSIGNED
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, ParamValidationError

from workers.tools.storage.remote import CHUNK_BYTES, CONNECT_SECS, PARALLEL_FILES, READ_SECS, TransferFailed

PART_BYTES = 8 * 1024 * 1024
MAX_PARTS = 10_000


@dataclass(frozen=True, slots=True, repr=False)
class Access:
    access_key_id: str
    secret_access_key: str
    endpoint_url: str | None
    region: str | None


class S3Folder:
    def __init__(self, bucket: str, prefix: str, access: Access | None) -> None:
        """With no `access` it is anonymous: the worker's own keys may open the file store."""
        self._bucket = bucket
        self._prefix = prefix
        config = Config(
            signature_version="s3v4" if access else UNSIGNED,
            connect_timeout=CONNECT_SECS,
            read_timeout=READ_SECS,
            retries={"mode": "standard", "total_max_attempts": 3},
            max_pool_connections=PARALLEL_FILES,
            # Many stores other than Amazon's refuse the newer checksums.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
            ignore_configured_endpoint_urls=access is not None,
        )
        self._client = botocore.session.get_session().create_client(
            "s3",
            aws_access_key_id=access and access.access_key_id,
            aws_secret_access_key=access and access.secret_access_key,
            endpoint_url=access and access.endpoint_url,
            region_name=(access and access.region) or "us-east-1",
            config=config,
        )

    def close(self) -> None:
        self._client.close()

    def url(self, name: str = "") -> str:
        return f"s3://{self._bucket}/{self._prefix}{name}"

    def has(self, name: str) -> bool:
        with self._explained(name):
            try:
                self._client.head_object(**self._object(name))
            except ClientError as error:
                # Keys that may list but not read a name, such as a pattern's, are told 403.
                if _status(error) == 404 or (_status(error) == 403 and set(name) & set("*?[")):
                    return False
                raise
        return True

    def starting_with(self, prefix: str) -> Iterator[str]:
        pages = self._client.get_paginator("list_objects_v2")
        with self._explained(prefix):
            for page in pages.paginate(Bucket=self._bucket, Prefix=self._prefix + prefix):
                keys = (each["Key"] for each in page.get("Contents", []))
                # Consoles mark a folder with an empty object whose key ends in a slash.
                yield from (key.removeprefix(self._prefix) for key in keys if not key.endswith("/"))

    def read(self, name: str) -> Iterator[bytes]:
        with self._explained(name):
            body = self._client.get_object(**self._object(name))["Body"]
            with contextlib.closing(body):
                yield from body.iter_chunks(CHUNK_BYTES)

    def write(self, name: str, parts: Iterator[bytes]) -> None:
        """All but the last of `parts` must be as long as `part_size` says."""
        target = self._object(name)
        media_type, encoding = mimetypes.guess_type(name)
        content_type = media_type if media_type and not encoding else "application/octet-stream"
        first, second = next(parts, b""), next(parts, None)
        with self._explained(name):
            if second is None:
                self._client.put_object(**target, Body=first, ContentType=content_type)
                return
            target["UploadId"] = self._client.create_multipart_upload(**target, ContentType=content_type)[
                "UploadId"
            ]
            try:
                sent = []
                for number, part in enumerate(itertools.chain([first, second], parts), 1):
                    answer = self._client.upload_part(**target, PartNumber=number, Body=part)
                    sent.append({"PartNumber": number, "ETag": answer["ETag"]})
                self._client.complete_multipart_upload(**target, MultipartUpload={"Parts": sent})
            except BaseException:
                # Parts that are left behind are billed, though no listing shows them.
                with contextlib.suppress(BotoCoreError, ClientError):
                    self._client.abort_multipart_upload(**target)
                raise

    @staticmethod
    def part_size(file_size: int) -> int:
        return max(PART_BYTES, -(-file_size // MAX_PARTS))

    def _object(self, name: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._prefix + name}

    @contextlib.contextmanager
    def _explained(self, name: str) -> Iterator[None]:
        try:
            yield
        except ClientError as error:
            said = error.response.get("Error", {})
            message = f"{self.url(name)}: {said.get('Code')}: {said.get('Message')}"
            raise TransferFailed(message, _status(error)) from None
        except BotoCoreError as error:
            status = 400 if isinstance(error, ParamValidationError) else None
            raise TransferFailed(f"{self.url(name)}: {error}", status) from None


def _status(error: ClientError) -> int | None:
    status: int | None = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return status
