"""The studies. Each module reads, top to bottom, as the methods section of a paper."""
