"""Batch queues, in which an attempt's keeper is a job."""
