"""Whether a metric is a Hessian map."""
