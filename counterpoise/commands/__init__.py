"""The commands. Each parses its arguments, calls one function, and prints what that returns.

Each imports what it needs when it runs, so that none pays for the others' libraries.
"""
