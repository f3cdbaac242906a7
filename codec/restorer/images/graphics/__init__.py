"""graphics.md: the coder of screens, pages and palettes."""
