"""Work on runs: importing readings, and questions about past runs."""
