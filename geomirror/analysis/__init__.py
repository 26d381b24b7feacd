"""Questions about a geometry or a run, and their answers as reports."""
