"""One module per executor, named as the executor is, each with one `ExecutorConfig` subclass."""
