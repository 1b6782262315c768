"""Each module has `started()`, which yields a function that runs a workload and returns once it knows the result."""
