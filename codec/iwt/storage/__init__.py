"""Files and streams: reading, atomic writing and scratch space."""
