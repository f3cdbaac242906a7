"""Reversible steps in front of the tile coder, for samples whose structure it would not see."""
