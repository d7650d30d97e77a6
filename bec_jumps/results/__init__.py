"""What is done with a result: compare, merge, store, plot."""
