"""What the user declared: accounts, targets, classes and settings, and the faults in them."""
