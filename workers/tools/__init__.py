"""What the `tool` executor is made of."""
