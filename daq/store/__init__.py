"""The store: SQLite in the data folder, with one writer."""
