"""Running analyses: in this process, in threads, in worker processes or on an executor."""
