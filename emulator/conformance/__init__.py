"""Testing a user's protocol: the `checks`, their `networks`, and a node's `rehearsal` alone."""
