"""Other programs' compressed data, made again (bitstreams.md and deflate.md)."""
