"""The numbers behind a report, before they are drawn or written."""
