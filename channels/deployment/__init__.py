"""Stations and users on the ground: cells, path loss and the pairs that are kept."""
