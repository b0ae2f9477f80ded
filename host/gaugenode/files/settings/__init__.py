"""Reading and writing TOML files: budgets, configurations, plans and the profile."""
