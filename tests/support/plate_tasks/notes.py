import json
from pathlib import Path


def note(zarr_url, step, **facts):
    folder = Path(zarr_url)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{step}.json").write_text(json.dumps(facts))
