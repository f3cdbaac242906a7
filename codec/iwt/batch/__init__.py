"""The one runner: it takes work, tasks and an executor, and yields events."""
