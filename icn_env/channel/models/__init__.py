"""Gaussian fading, whose outage probability has a formula."""
