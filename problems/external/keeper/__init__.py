"""The process that runs one attempt's steps and records how they ended, whether or not voropt is alive.

One starts for every attempt, so these modules import only the standard library until they must end a process.
"""
