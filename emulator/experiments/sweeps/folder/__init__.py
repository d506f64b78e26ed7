"""A sweep on disk: its manifest, its chunks of trials, and its lock."""
