"""What a result looks like: its labels on the way out, and its checks on the way back in."""
