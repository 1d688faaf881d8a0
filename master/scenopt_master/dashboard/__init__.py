"""The dashboard, the API docs page and the report."""
