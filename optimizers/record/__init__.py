"""The record of analyses: its rows, their judge, its journal on disk, and tables of it."""
