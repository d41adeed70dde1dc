"""A database of many: its manifest, the work on each shard, and the handle that hides them."""
