"""File formats. They say where samples are, and know nothing of how they are coded."""
