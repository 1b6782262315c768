"""The file store: large outputs, log segments and artifacts, on disk or S3."""
