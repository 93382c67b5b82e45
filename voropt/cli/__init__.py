"""The command line: one module a command. Each imports heavy libraries only inside its function."""
