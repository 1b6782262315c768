"""What happens next: submission, retry, cancellation and acks, and the tick with its sweeps."""

from orchestrator.coordinator.coordinator import Coordinator

__all__ = ["Coordinator"]
