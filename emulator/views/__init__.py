"""Showing results to a person: plots, the replay, and notebook displays."""
