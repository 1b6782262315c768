"""What the executors `container` and `agent` are made of."""
