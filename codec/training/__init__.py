"""Makes the shipped model weights. It is not installed."""
