"""The parts of a plan: who signals what, with which pilots, and when."""
