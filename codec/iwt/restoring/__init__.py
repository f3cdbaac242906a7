"""An archive of any release to its original, and the checks that it gives that back."""
