"""A source file as images and a remainder, and back."""
