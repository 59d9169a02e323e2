"""What the readers of logs share: clocks, counters and the sign of the current."""
