"""Files. No other folder calls the operating system about them."""
