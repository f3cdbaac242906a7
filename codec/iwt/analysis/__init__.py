"""Compares transforms on the images of a user, as the papers do on theirs."""
