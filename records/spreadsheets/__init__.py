"""Reading a laboratory's spreadsheets: registers, readings and the values of a study."""
