"""From a config to objects, the one training loop, a run's folder, TensorBoard and reports."""
