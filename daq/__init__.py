"""The service: configuration, control, store, followers, refits, web and command line."""
