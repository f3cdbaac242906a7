"""Deflate data, made again from its plain bytes and corrections (deflate.md)."""
