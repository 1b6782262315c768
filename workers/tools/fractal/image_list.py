"""How an image list is filtered and changed, by the rules of Fractal's own runner."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from orchestrator.errors import InvalidInput
from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.images import Changes, Dataset, Image, Types, UnitOutput

Item = TypeVar("Item", bound=Model)


def select(images: Iterable[Image], types: Types, attributes: Mapping[str, list[Json]]) -> list[str]:
    """An image that lacks a type counts as not being of it."""
    return [
        image.zarr_url
        for image in images
        if all(image.types.get(name, False) == wanted for name, wanted in types.items())
        and all(image.attributes.get(name) in wanted for name, wanted in attributes.items())
    ]


def distinct(items: Iterable[Item]) -> list[Item]:
    return list({json.dumps(item.model_dump(), sort_keys=True): item for item in items}.values())


def apply(
    before: Dataset, given: Sequence[str], outputs: Sequence[UnitOutput], output_types: Types
) -> Dataset:
    """The list after a task that was `given` these images, and whose units returned `outputs`."""
    updates = distinct(update for output in outputs for update in output.image_list_updates)
    removals = list(dict.fromkeys(url for output in outputs for url in output.image_list_removals))
    if not updates and not removals:
        updates = [Image(zarr_url=url) for url in given]
    _require_one_change_each([*(update.zarr_url for update in updates), *removals])
    old = {image.zarr_url: image for image in before.images}
    images = dict(old)
    for update in updates:
        if update.zarr_url not in images and not update.zarr_url.startswith(
            before.zarr_dir.rstrip("/") + "/"
        ):
            raise _refusal(f"the new image {update.zarr_url} is not inside zarr_dir ({before.zarr_dir})")
        images[update.zarr_url] = _updated(images, update, output_types)
    for url in removals:
        if images.pop(url, None) is None:
            raise _refusal(f"the image {url} cannot be removed, since it is not in the list")
    edits = (_edit(old[each.zarr_url], images[each.zarr_url]) for each in updates if each.zarr_url in old)
    return Dataset(
        zarr_dir=before.zarr_dir,
        images=list(images.values()),
        type_filters={**before.type_filters, **output_types},
        changes=Changes(
            edited=[each for each in edits if each.attributes or each.types],
            removed=removals,
            type_filters=output_types,
        ),
    )


def join(datasets: Sequence[Dataset]) -> Dataset:
    """One list from those of tasks that ran side by side. Where two changed one thing, the later wins."""
    images: dict[str, Image] = {}
    type_filters: Types = {}
    for dataset in datasets:
        images |= {image.zarr_url: image for image in dataset.images}
        type_filters |= dataset.type_filters
    for dataset in datasets:
        for edit in dataset.changes.edited:
            if edit.zarr_url in images:
                images[edit.zarr_url] = _overlaid(images[edit.zarr_url], edit, images[edit.zarr_url].origin)
        for url in dataset.changes.removed:
            images.pop(url, None)
        type_filters |= dataset.changes.type_filters
    return Dataset(zarr_dir=datasets[0].zarr_dir, images=list(images.values()), type_filters=type_filters)


def _updated(images: Mapping[str, Image], update: Image, output_types: Types) -> Image:
    """An image is edited in place, unless it names another as its origin, from which it then inherits."""
    present = images.get(update.zarr_url)
    if present and update.origin in (None, update.zarr_url):
        image = _overlaid(present, update, present.origin)
    else:
        image = _overlaid(images.get(update.origin or "") or update, update, update.origin)
    image.types |= output_types
    return image


def _overlaid(base: Image, update: Image, origin: str | None) -> Image:
    attributes = {**base.attributes, **update.attributes}
    return Image(
        zarr_url=update.zarr_url,
        origin=origin,
        attributes={name: value for name, value in attributes.items() if value is not None},
        types={**base.types, **update.types},
    )


def _edit(old: Image, new: Image) -> Image:
    def differing(before: JsonObject, after: JsonObject) -> JsonObject:
        return {name: value for name, value in after.items() if before.get(name) != value}

    attributes = differing(old.attributes, dict.fromkeys(old.attributes) | new.attributes)
    return Image(zarr_url=new.zarr_url, attributes=attributes, types=differing(old.types, new.types))


def _require_one_change_each(urls: Iterable[str]) -> None:
    seen = set()
    for url in urls:
        if url in seen:
            raise _refusal(f"the image {url} is changed in two different ways")
        seen.add(url)


def _refusal(cause: str) -> InvalidInput:
    return InvalidInput("invalid_task_output", f"The task's output cannot be applied: {cause}.")
