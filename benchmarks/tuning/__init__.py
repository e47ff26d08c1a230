"""RSPSA against the classic schedule, and the cost of the executors."""
