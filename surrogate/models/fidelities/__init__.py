"""A model of a few true rows, built on the models of many cheaper ones."""
