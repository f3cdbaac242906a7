"""Coders for text, charts, masks and palettes: whole pixels in raster order, with no wavelet.

Everything is a yes or no, whose probability is mixed from what followed its contexts before.
"""
