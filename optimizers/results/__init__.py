"""What a study found, and how it is shown in a terminal or a notebook."""
