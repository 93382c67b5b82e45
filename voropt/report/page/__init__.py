"""The HTML pages: their tables, templates and embedded figures."""
