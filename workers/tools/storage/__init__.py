"""`storage:get` and `storage:put`."""
