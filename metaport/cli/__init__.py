"""The `metaport` command. Each file is one subcommand, and imports its machinery late."""
