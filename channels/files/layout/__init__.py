"""Cutting a file's variables into the channels of pairs of nodes."""
