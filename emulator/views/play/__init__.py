"""`bmac play`: the real engine behind a local page."""
