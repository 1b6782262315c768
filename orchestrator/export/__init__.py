"""A flow as one self-contained snapshot, streamed as JSON or tar."""
