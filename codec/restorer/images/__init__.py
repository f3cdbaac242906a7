"""From an IMAG record and its pieces to samples.

`record` reads the record and `decoding` gives the samples. The other modules follow the pages
tiles.md, forms.md, sp25.md, transforms.md, spiht.md, mixture.md and graphics.md.
"""
