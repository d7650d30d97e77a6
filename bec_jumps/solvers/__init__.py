"""One module for each method. Solvers know `JumpRates`, and no physics."""
