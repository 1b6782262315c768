"""One module per executor, named as the executor is. `interface` says what each must provide."""
