"""What a result rests on, and which results a changed fact affects."""
