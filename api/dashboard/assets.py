"""Styles and scripts, at addresses that change whenever any of them does."""

import hashlib
from functools import cache
from pathlib import Path

from flask import Response, send_from_directory

from api.routing import PUBLIC, Routes

routes = Routes("Dashboard", prefix="")

FOLDER = Path(__file__).with_name("static")
# Not left to the host's own table, which may call a module plain text.
MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@cache
def _edition() -> str:
    digest = hashlib.sha256()
    for path in sorted(FOLDER.rglob("*.*")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def asset_url(name: str) -> str:
    return f"/assets/{_edition()}/{name}"


@routes.get("/assets/{edition}/{name:path}", PUBLIC, documented=False)
def get_asset(edition: str, name: str) -> Response:
    response = send_from_directory(FOLDER, name, mimetype=MEDIA_TYPES.get(Path(name).suffix))
    # During an upgrade, a page may come from an API process of another version.
    response.headers["Cache-Control"] = "max-age=31536000, immutable" if edition == _edition() else "no-store"
    return response
