"""What the two kinds of storage share."""

from orchestrator.errors import SkirretError

CHUNK_BYTES = 1024 * 1024
PARALLEL_FILES = 8
CONNECT_SECS = 15
READ_SECS = 60


class TransferFailed(SkirretError):
    def __init__(self, message: str, status: int | None = None) -> None:
        """Without a `status`, there was no answer."""
        super().__init__("transfer_failed", message)
        self.retryable = status is None or status in (408, 429) or status >= 500
