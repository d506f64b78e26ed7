"""What is to be solved, from the user's arrays to whitened batches of trials."""
