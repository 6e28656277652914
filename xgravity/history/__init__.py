"""What a panel of flows reveals about trade costs and productivity."""
