"""An image to tiles, planes and parts, and back."""
