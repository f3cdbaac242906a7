"""JPEG's scans (jpeg.md, coefficients.md), and lossless JPEG and JPEG-LS (bitstreams.md)."""
