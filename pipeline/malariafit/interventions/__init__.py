"""What control would achieve: scenarios, the effort needed, global sensitivity and optimal control."""
