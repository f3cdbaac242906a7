"""All that the command prints."""
