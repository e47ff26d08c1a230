"""How much luck MIVAT removes, and what that costs."""
