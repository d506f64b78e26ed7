"""Running the nodes' own receivers, and scoring them on the true channel."""
