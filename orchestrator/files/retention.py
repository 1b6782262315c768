"""Removes the files of flows whose retention has ended."""

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

from orchestrator.errors import SkirretError
from orchestrator.files.store import FileStore
from orchestrator.model.views import FlowView

if TYPE_CHECKING:
    from orchestrator.store import Store

log = logging.getLogger(__name__)

# Few, so that a flow is seldom retried between the read and what is done about it.
FLOWS_PER_READ = 50


def empty_trash(files: FileStore, store: "Store") -> int:
    """Returns how many entries were dealt with. One that fails stays in the trash, and holds up no other."""
    done = 0
    for expired in store.trash.pending():
        try:
            files.remove("artifacts", expired.flow_id)
            if not expired.artifacts_only:
                files.remove("blobs", expired.flow_id)
        except SkirretError as error:
            log.warning("Cannot remove the files of flow %s: %s", expired.flow_id, error.message)
        else:
            store.trash.forget(expired)
            done += 1
    return done


def sweep_strays(files: FileStore, store: "Store") -> None:
    """Removes what the trash cannot know of: late writes, unfinished writes and empty directories."""
    files.volume.discard_abandoned_writes()
    # If another Redis has used this store, a flow that this one does not know may be alive there.
    sole_owner = files.installations() == [store.installation.id]
    for flow_id, flow in _with_flows(files.flow_ids("artifacts"), store):
        if flow.artifacts_expired if flow else sole_owner:
            files.remove("artifacts", flow_id)
        elif flow and flow.state != "running":
            was_empty = files.remove_empty_artifacts(flow_id)
            if not was_empty and flow.artifacts_revision == 0 and files.artifacts(flow_id).entries():
                # A worker died before it told of them, and retention only comes for what it knows.
                store.flows.touch_artifacts(flow_id)
    if sole_owner:
        for flow_id, flow in _with_flows(files.flow_ids("blobs"), store):
            if flow is None:
                files.remove("blobs", flow_id)


def _with_flows(flow_ids: list[str], store: "Store") -> Iterator[tuple[str, FlowView | None]]:
    for start in range(0, len(flow_ids), FLOWS_PER_READ):
        piece = flow_ids[start : start + FLOWS_PER_READ]
        found = store.flows.confirmed(piece)
        yield from ((flow_id, found.get(flow_id)) for flow_id in piece)
