"""Other people's programs and files."""
