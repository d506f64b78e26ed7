"""Reading the channel arrays that users bring."""
