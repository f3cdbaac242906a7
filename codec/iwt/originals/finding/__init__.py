"""Finds images and compressed data inside a file, at any depth. Only the encoder needs this."""
