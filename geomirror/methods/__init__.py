"""Discretizations of the flow, one to a file, and the rules for their steps."""
