"""The station's HTTP API, who may use it, and the page that is built on it."""
