"""What Omaha and hold'em share: the deck, hand orders and fixed-limit betting."""
