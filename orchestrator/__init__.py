"""What a flow is and what happens next. Internal: the public interface is the `skirret` package."""
