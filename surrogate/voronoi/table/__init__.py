"""The blend fitted to a whole table, for equal accuracy everywhere."""
