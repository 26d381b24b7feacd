"""The rates that `certify` and `certify_flow` check, a family to a file."""
