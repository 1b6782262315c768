"""The catalog of versioned tools, and how a task that names one is checked."""
