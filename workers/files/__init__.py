"""A worker's way to the file store: directly where it shares the API's, otherwise through the API."""

from workers.files.access import WorkerFiles
from workers.files.checkout import Checkout

__all__ = ["Checkout", "WorkerFiles"]
