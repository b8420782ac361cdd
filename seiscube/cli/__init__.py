"""The `seiscube` command."""
