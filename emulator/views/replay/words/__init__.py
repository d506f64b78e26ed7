"""A recorded trial in sentences, which the page and the terminal share."""
