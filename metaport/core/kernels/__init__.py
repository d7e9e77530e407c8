"""What compiled code is made with: the decorators, the array types and random numbers."""
