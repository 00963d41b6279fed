"""The `uvms-vision` command: one module a subcommand."""
