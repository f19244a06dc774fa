"""What a reader sees: plots, tables and pages, and the notebook runner that makes them."""
