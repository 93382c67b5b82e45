"""The figures, one to a file. None touches pyplot."""
