"""Reed–Solomon parity over an archive's *body*, which is all that comes before it."""
