"""What runs one attempt: claim, resolve, execute, report. Internal."""
