"""Entropy coders: integers to bytes, and back."""
