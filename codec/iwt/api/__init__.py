"""The public calls on one array or file."""
