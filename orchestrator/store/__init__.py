"""The only code that speaks Redis. Each change of state is one script in `lua/`."""

from orchestrator.store.store import Store

__all__ = ["Store"]
