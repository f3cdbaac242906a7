"""The .iwt file: a directory of records, then checksummed pieces. It needs no NumPy."""
