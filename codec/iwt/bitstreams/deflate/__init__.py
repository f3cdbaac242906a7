"""Deflate (RFC 1951): its tokens, blocks and trees are predicted from the plain bytes."""
