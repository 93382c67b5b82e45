"""The fitted problem: what the responses are believed to be, given the record.

Methods and reports ask the same objects, so they cannot disagree about the model.
"""
