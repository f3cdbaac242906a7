"""An original as images and a remainder, and back."""
