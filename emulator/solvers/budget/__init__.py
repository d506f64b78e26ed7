"""What a total power buys: admission control and the rate region."""
