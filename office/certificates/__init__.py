"""A certificate's way: review, approval, issue, amendment and printing."""
