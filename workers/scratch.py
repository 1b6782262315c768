"""Where attempts keep private files. Each folder is named for its lease, so the steward knows which are left over."""

from pathlib import Path

from workers.executors.interface import Host


def scratch_root(host: Host) -> Path:
    return host.settings.data_dir.absolute() / "scratch" / host.installation
