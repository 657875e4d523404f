"""From rows to tables, files and figures."""
