"""What the benchmark times: our environments, and what they are compared with."""
