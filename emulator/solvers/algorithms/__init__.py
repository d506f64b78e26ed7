"""One step of each of the paper's algorithms."""
