"""The doctor's look at the container engine."""

from orchestrator.errors import SkirretError
from orchestrator.settings import Settings
from workers.containers.connection import Connection


def check_engine(settings: Settings) -> str | None:
    """What keeps containers from running on this host, and how to mend it."""
    connection = Connection()
    try:
        engine = connection.engine()
        missing = [name for name in settings.container_networks if not engine.has_network(name)]
    except SkirretError as error:
        return error.message
    finally:
        connection.close()
    if missing:
        return (
            f"The container engine has no network {', '.join(missing)}. "
            "Create it, or take it out of SKIRRET_CONTAINER_NETWORKS."
        )
    return None
