"""Removes the files of flows whose retention has ended."""

import logging
from typing import TYPE_CHECKING

from orchestrator.errors import NotFound, SkirretError
from orchestrator.files.store import FileStore
from orchestrator.model.views import FlowView

if TYPE_CHECKING:
    from orchestrator.store import Store

log = logging.getLogger(__name__)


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
    for flow_id in files.flow_ids("artifacts"):
        flow = find_flow(store, flow_id)
        if flow.artifacts_expired if flow else sole_owner:
            files.remove("artifacts", flow_id)
        elif flow and flow.state != "running":
            files.remove_empty_artifacts(flow_id)
            if flow.artifacts_revision == 0 and files.artifacts(flow_id).entries():
                # A worker died before it told of them, and retention only comes for what it knows.
                store.flows.touch_artifacts(flow_id)
    if sole_owner:
        for flow_id in files.flow_ids("blobs"):
            if find_flow(store, flow_id) is None:
                files.remove("blobs", flow_id)


def find_flow(store: "Store", flow_id: str) -> FlowView | None:
    try:
        return store.flows.get(flow_id)
    except NotFound:
        return None
