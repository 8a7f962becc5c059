"""Fields that are made from the types of the sheets, for the console and the pages alike."""
