"""The tools that every installation has."""

from orchestrator.model.base import JsonObject
from orchestrator.model.tool import Tool

GET = "storage:get"
PUT = "storage:put"


def builtin_tools() -> list[Tool]:
    return [
        Tool(
            name=GET,
            version="1.0",
            kind="builtin",
            description="Fetches files from S3 or HTTP(S) into the job's working directory.",
            parameters=_schema(
                location="s3://{credential}@bucket/folder/ or an HTTP(S) URL. With no files, one file's own.",
                files="Names under the location. On S3, also patterns with *, ?, [...] and **.",
                directory="The folder of the working directory to put them in.",
                required=["location"],
            ),
        ),
        Tool(
            name=PUT,
            version="1.0",
            kind="builtin",
            description="Stores files of the job's working directory in S3.",
            parameters=_schema(
                location="s3://{credential}@bucket/folder/",
                files="Files, folders, or patterns with *, ?, [...] and **.",
                directory="The folder of the working directory to take them from.",
                required=["location", "files"],
            ),
        ),
    ]


def _schema(*, location: str, files: str, directory: str, required: list[str]) -> JsonObject:
    text = {"type": "string", "minLength": 1}
    return {
        "type": "object",
        "properties": {
            "location": {**text, "description": location},
            "files": {"type": "array", "items": text, "minItems": 1, "description": files},
            "directory": {**text, "description": directory},
        },
        "required": required,
        "additionalProperties": False,
    }
