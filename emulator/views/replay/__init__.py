"""Showing one trial to a person: as a page, an animation or lines of text."""
