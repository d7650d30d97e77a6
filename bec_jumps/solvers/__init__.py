"""A folder for each engine. They know `JumpRates`, and no physics."""
