"""The register of weights, instruments, customers and orders."""
