"""Whole trees: walking them, their catalogue, and what a tree has besides its files."""
