"""What the executors that speak HTTP are made of."""
