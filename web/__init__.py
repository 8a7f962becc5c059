"""The office's pages. They call the functions of `office/` through the daemon."""
