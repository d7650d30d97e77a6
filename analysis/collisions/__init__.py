"""What shots of every collision say of the faster models."""
