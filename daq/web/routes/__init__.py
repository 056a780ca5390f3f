"""The API's routes. Names are users' text, so they travel in a query or a body, never in a path."""
