"""What is measured of a trial, and how trials are averaged."""
