"""How good an answer is: its certificate, and the convex optimum."""
