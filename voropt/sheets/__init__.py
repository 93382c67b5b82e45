"""Sheets of designs that people analyse by hand: going out empty, and coming back filled in."""
