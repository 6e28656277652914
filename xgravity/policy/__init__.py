"""Policy design: derivatives of welfare, and the tariffs that maximise it."""
