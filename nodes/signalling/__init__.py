"""What a protocol puts on the air beside data: its `declaration`, raw `blocks`, and `feedback`."""
