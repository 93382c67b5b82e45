"""The default method where there are several objectives: the search for their front."""
