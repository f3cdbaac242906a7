"""Streams of format version 1 that every decoder must read, or refuse. See README.md."""
