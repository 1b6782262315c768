import pytest

from orchestrator.errors import InvalidInput
from orchestrator.model.images import Dataset, Image, UnitOutput
from workers.tools.fractal.image_list import apply, join, select

A = Image(zarr_url="/z/a", attributes={"well": "A1", "note": "x"}, types={"is_3D": True, "corrected": False})
B = Image(zarr_url="/z/b", attributes={"well": "B1"})
BEFORE = Dataset(zarr_dir="/z", images=[A, B], type_filters={"corrected": False})


def after(*updates, removals=(), given=("/z/a",), types=None):
    output = UnitOutput(image_list_updates=list(updates), image_list_removals=list(removals))
    return apply(BEFORE, given, [output], types or {})


def test_a_missing_type_counts_as_false():
    assert select([A, B], {"is_3D": False}, {}) == ["/z/b"]
    assert select([A, B], {}, {"well": ["A1", "C1"]}) == ["/z/a"]


def test_a_task_that_returns_nothing_changed_the_images_it_was_given():
    dataset = after(types={"corrected": True})
    assert [image.types.get("corrected") for image in dataset.images] == [True, None]
    assert dataset.type_filters == {"corrected": True}
    assert A.types["corrected"] is False


def test_an_update_edits_in_place_and_null_removes_an_attribute():
    dataset = after({"zarr_url": "/z/a/", "attributes": {"note": None, "cells": 3}})
    assert dataset.images == [A.model_copy(update={"attributes": {"well": "A1", "cells": 3}}), B]


def test_an_image_inherits_from_its_origin_and_output_types_win():
    update = {"zarr_url": "/z/b", "origin": "/z/a", "types": {"is_3D": True}}
    dataset = after(update, update | {"zarr_url": "/z/c"}, types={"is_3D": False})
    assert dataset.images[0] == A
    for image in dataset.images[1:]:
        assert (image.origin, image.attributes) == ("/z/a", A.attributes)
        assert image.types == {"is_3D": False, "corrected": False}


def test_units_may_repeat_a_change():
    output = UnitOutput(image_list_updates=[{"zarr_url": "/z/c"}], image_list_removals=["/z/a"])
    assert [image.zarr_url for image in apply(BEFORE, [], [output, output], {}).images] == ["/z/b", "/z/c"]


@pytest.mark.parametrize(
    ("updates", "removals", "words"),
    [
        ([{"zarr_url": "/zz/c"}], [], "not inside zarr_dir"),
        ([{"zarr_url": "/z/../c"}], [], "not inside zarr_dir"),
        ([{"zarr_url": "/z"}], [], "not inside zarr_dir"),
        ([], ["/z/c"], "not in the list"),
        ([{"zarr_url": "/z/a"}], ["/z/a"], "two different ways"),
        ([{"zarr_url": "/z/a"}, {"zarr_url": "/z/a", "types": {"x": True}}], [], "two different ways"),
    ],
)
def test_an_impossible_change_is_refused(updates, removals, words):
    with pytest.raises(InvalidInput, match=words):
        after(*updates, removals=removals)


def test_parallel_tasks_each_keep_their_changes_whatever_their_order():
    first = after({"zarr_url": "/z/a", "attributes": {"note": None}}, types={"corrected": True})
    second = after({"zarr_url": "/z/a", "attributes": {"cells": 3}}, {"zarr_url": "/z/c"}, removals=["/z/b"])
    for joined in (join([first, second]), join([second, first])):
        assert [image.zarr_url for image in joined.images] == ["/z/a", "/z/c"]
        assert joined.images[0].attributes == {"well": "A1", "cells": 3}
        assert joined.images[0].types["corrected"] is True
        assert joined.type_filters == {"corrected": True}


def then(dataset, *updates, removals=(), types=None):
    output = UnitOutput(image_list_updates=list(updates), image_list_removals=list(removals))
    return apply(join([dataset]), [], [output], types or {})


@pytest.mark.parametrize("order", [list, lambda branches: branches[::-1]])
def test_a_long_branch_keeps_all_its_changes_beside_a_short_one(order):
    shared = after(
        {"zarr_url": "/z/a", "attributes": {"note": "shared"}}, {"zarr_url": "/z/c"}, removals=["/z/b"]
    )
    long = then(
        shared,
        {"zarr_url": "/z/a", "attributes": {"note": "long"}},
        removals=["/z/c"],
        types={"corrected": True},
    )
    long = then(long, {"zarr_url": "/z/b", "attributes": {"back": True}})
    short = then(shared, {"zarr_url": "/z/a", "attributes": {"cells": 3}})
    joined = join(order([long, short]))
    assert {image.zarr_url: image.attributes for image in joined.images} == {
        "/z/a": {"well": "A1", "note": "long", "cells": 3},
        "/z/b": {"back": True},
    }
    assert joined.images[0].types["corrected"] is True
    assert joined.type_filters == {"corrected": True}
    assert [each.step for each in joined.changes] == [1, 2, 2, 3]


def test_of_two_changes_side_by_side_the_later_in_the_list_wins():
    first, second = (after({"zarr_url": "/z/a", "attributes": {"note": note}}) for note in "12")
    assert [join(each).images[0].attributes["note"] for each in ([first, second], [second, first])] == [
        "2",
        "1",
    ]
