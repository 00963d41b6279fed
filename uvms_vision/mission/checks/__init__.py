"""What the supervisor tests before it trusts an input or drives on. No check changes what it checks."""
