"""Many runs that belong together: comparisons of protocols, and sweeps."""
