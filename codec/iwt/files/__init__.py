"""Image files to .iwt files, and back."""
