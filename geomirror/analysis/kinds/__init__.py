"""What kind of metric it is: `classify`, and its report."""
