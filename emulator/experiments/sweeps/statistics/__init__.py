"""What a sweep's stored trials add up to."""
