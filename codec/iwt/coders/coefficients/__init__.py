"""Codes JPEG's quantized DCT coefficients.

Each context of a coefficient picks a row of a table. The rows add up to a small hidden layer, from
which each yes or no of the coefficient is foreseen. All of it starts trained, and goes on learning.
"""
