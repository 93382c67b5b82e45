"""Batch queues, in which an attempt's keeper is a job.

No batch library is used: PSI/J caps psutil's version, and it and pysqa need a class for a site's commands.
"""
