"""What a quantity means, in a value and through an expression."""
