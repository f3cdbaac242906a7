"""A part is some planes of a tile that are coded together.

`selection` chooses, with the help of `survey`, among the part coders `wavelet`, `mixture`,
`embedded`, `graphics` and `plain`.
"""
