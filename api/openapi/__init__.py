"""The API described from its own declarations: /openapi.json, and /docs from that."""
