"""External programs as analyses: filling in their input, running them, and reading their output."""
