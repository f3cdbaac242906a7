"""The `iwt` command. It uses only the library's public names."""
