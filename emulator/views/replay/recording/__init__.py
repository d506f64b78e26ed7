"""One trial, recorded half-round by half-round from the engine."""
