"""What every layer shares: the declared types, building from config, storage and reading text."""
