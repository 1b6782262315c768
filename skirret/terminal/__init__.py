"""What commands show: plain output, live progress, prompts and summaries."""
