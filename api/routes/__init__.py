"""One module per resource. Each has a `routes`, which the app finds by itself."""
