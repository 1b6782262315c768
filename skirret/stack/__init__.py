"""The one-machine stack: the embedded store, and the supervisor of the other parts."""
