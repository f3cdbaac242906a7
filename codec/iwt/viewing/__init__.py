"""What samples mean: previews, regions and conversions. Restoring needs none of it."""
