"""External programs as analyses: filling in their input, running them, and reading their output.

`program.Program` ties the parts together. It is not imported here, so that `numbers` stays light.
"""
