"""How an image list is filtered and changed, by the rules of Fractal's own runner."""

import json
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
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
    images = {image.zarr_url: image for image in before.images}
    for update in updates:
        if update.zarr_url not in images and not update.zarr_url.startswith(
            before.zarr_dir.rstrip("/") + "/"
        ):
            raise _refusal(f"the new image {update.zarr_url} is not inside zarr_dir ({before.zarr_dir})")
        images[update.zarr_url] = _updated(images, update, output_types)
    for url in removals:
        if images.pop(url, None) is None:
            raise _refusal(f"the image {url} cannot be removed, since it is not in the list")
    changes = _changes(before, [images[each.zarr_url] for each in updates], removals, output_types)
    return Dataset(
        zarr_dir=before.zarr_dir,
        images=list(images.values()),
        type_filters={**before.type_filters, **output_types},
        changes=[*before.changes, changes] if changes else before.changes,
    )


def join(datasets: Sequence[Dataset]) -> Dataset:
    """One list from those of branches that ran side by side. Where two changed one thing, the later wins."""
    images = {image.zarr_url: image for dataset in datasets for image in dataset.images}
    type_filters = {name: value for dataset in datasets for name, value in dataset.type_filters.items()}
    history = sorted(
        distinct(each for dataset in datasets for each in dataset.changes), key=attrgetter("step")
    )
    for changes in history if len(datasets) > 1 else ():
        for edit in changes.edited:
            if present := images.get(edit.zarr_url):
                images[edit.zarr_url] = _overlaid(present, edit, edit.origin or present.origin)
        for url in changes.removed:
            images.pop(url, None)
        images |= {image.zarr_url: image for image in changes.restored}
        type_filters |= changes.type_filters
    return Dataset(
        zarr_dir=datasets[0].zarr_dir,
        images=list(images.values()),
        type_filters=type_filters,
        changes=history,
    )


def _changes(
    before: Dataset, updated: list[Image], removals: list[str], output_types: Types
) -> Changes | None:
    old = {image.zarr_url: image for image in before.images}
    gone = {url for each in before.changes for url in each.removed} - old.keys()
    edited = [_edit(old[each.zarr_url], each) for each in updated if old.get(each.zarr_url, each) != each]
    restored = [each for each in updated if each.zarr_url in gone]
    if not (edited or removals or restored or output_types):
        return None
    step = 1 + max((each.step for each in before.changes), default=0)
    return Changes(step=step, edited=edited, removed=removals, restored=restored, type_filters=output_types)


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
    types = differing(old.types, dict.fromkeys(old.types, False) | new.types)
    origin = None if new.origin == old.origin else new.origin
    return Image(zarr_url=new.zarr_url, origin=origin, attributes=attributes, types=types)


def _require_one_change_each(urls: Iterable[str]) -> None:
    seen = set()
    for url in urls:
        if url in seen:
            raise _refusal(f"the image {url} is changed in two different ways")
        seen.add(url)


def _refusal(cause: str) -> InvalidInput:
    return InvalidInput("invalid_task_output", f"The task's output cannot be applied: {cause}.")
