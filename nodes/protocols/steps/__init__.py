"""Small steps that protocols chain. Every array has a node's rows as its leading axis."""
