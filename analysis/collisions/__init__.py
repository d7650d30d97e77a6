"""What shots of every collision say of the master equations."""
